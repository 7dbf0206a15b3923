import { inspect } from '@headrace/engine/internal';
import { Option, type Command } from 'commander';
import type { RunFlags } from '../execute.ts';
import { addParamFlag, paramsOf } from '../flags.ts';
import { planAsJson, planAsMermaid, planAsText } from '../output/plan.ts';
import { noticePrinter } from '../watch.ts';

export function addPlan(program: Command): void {
  const command = program
    .command('plan')
    .description("Show a pipeline's stages and the size of its inputs, without running it.")
    .argument('<module>', 'A .ts or .js file whose default export is a pipeline.')
    .option('--json', 'Print it as JSON.')
    .addOption(new Option('--mermaid', 'Print it as a Mermaid flowchart.').conflicts('json'))
    .option('--verbose', 'Print stack traces too.');
  addParamFlag(command);

  command.action(async (module: string, flags: RunFlags & { param?: string[] }) => {
    const inspection = await inspect(module, {
      params: paramsOf(flags.param),
      onEvent: noticePrinter(flags),
    });
    const format = flags.json ? planAsJson : flags.mermaid ? planAsMermaid : planAsText;
    console.log(format(inspection));
  });
}
