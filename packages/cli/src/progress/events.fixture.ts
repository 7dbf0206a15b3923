export const progress = (figures) => ({
  type: 'progress',
  stage: 'read in.csv',
  share: undefined,
  ...{ rows: 0, bytes: 0, workers: 0, splits: 0, retries: 0, rejected: 0 },
  ...figures,
});

export const epoch = (epochs, figures = {}) => ({
  type: 'epoch',
  epochs,
  ...{ rowsRead: epochs * 10, rowsWritten: epochs * 10, rejected: 0, bytesRead: 0, backlog: 0 },
  ...figures,
});

export const START = { type: 'start', runId: 'a', resumed: false, unbounded: true };
