import { BIGQUERY_SCENARIOS } from './bigquery-scenarios.ts';
import { FILE_SCENARIOS } from './file-scenarios.ts';
import { GCS_SCENARIOS } from './gcs-scenarios.ts';
import { POSTGRES_SCENARIOS } from './postgres-scenarios.ts';
import { UNBOUNDED_SCENARIOS } from './unbounded-scenarios.ts';

export const SCENARIOS = [
  ...FILE_SCENARIOS,
  ...POSTGRES_SCENARIOS,
  ...GCS_SCENARIOS,
  ...BIGQUERY_SCENARIOS,
  ...UNBOUNDED_SCENARIOS,
];
