import type { Connectors } from '@headrace/core';
import type { Graph } from '@headrace/pipeline/internal';
import { toFailure } from '../bundle/failure.ts';
import { StageWorker, type RunningAttempt } from '../bundle/stage-worker.ts';
import type { FromWorker, ToWorker } from './protocol.ts';

/** The worker's side of the protocol. Returns the function that takes its messages. */
export function serve(
  graph: Graph,
  connectors: Connectors,
  reply: (message: FromWorker) => void,
): (message: ToWorker) => void {
  let stage: StageWorker | undefined;
  let running: RunningAttempt | undefined;

  async function unbind(): Promise<void> {
    running?.abort();
    await running?.ended;
    await stage?.close();
  }

  function receive(message: ToWorker): void {
    switch (message.type) {
      case 'bind':
        stage = new StageWorker(graph, message.binding, connectors);
        break;
      case 'run':
        running = stage!.start(message.task, reply);
        running.ended.then(reply).catch(giveUp);
        break;
      case 'split':
        running?.split(message.fraction);
        break;
      case 'checkpoint':
        running?.checkpoint();
        break;
      case 'hurry':
        stage?.hurry();
        break;
      case 'unbind':
        unbind().then(
          () => reply({ type: 'unbound' }),
          (thrown: unknown) => reply({ type: 'unbound', failure: toFailure(thrown) }),
        );
    }
  }

  function giveUp(thrown: unknown): void {
    reply({ type: 'lost', failure: toFailure(thrown) });
  }

  return receive;
}
