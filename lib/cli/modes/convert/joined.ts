import type { FileResult } from '../../../fs/file-job.js';
import { accessOf, commonAccess } from '../../../fs/target/metadata.js';
import { STDIO } from '../../arguments/command.js';
import type { Codec } from '../../formats/codec.js';
import { statOf } from '../../inputs/status.js';
import { labelOf, openSource, type Source } from '../../inputs/source.js';
import { claimTarget, isWriteFailure, writeTarget } from '../../outputs/target.js';
import { blame, CommandError } from '../../process/failure.js';
import { interruption } from '../../process/signals.js';
import { statOfStdio } from '../../process/stdio.js';
import { irreplaceable, isSparse, type Run } from './run.js';

/** Several sources into one file. One that cannot be opened is left out; one that fails spoils it. */
export async function concatenate(
  run: Run,
  inputs: readonly string[],
  output: string,
  codec: Codec,
) {
  const { command, report, tally } = run;
  const sources = inputs.map((path) => (path === STDIO ? statOfStdio(0) : statOf(path)));
  const target = await claimTarget(output, [...sources, irreplaceable(run)], command.force, report);
  if (!target.isDirect && !command.force) {
    const loss = `All the inputs would be joined in ${output}, and their names lost`;
    if (!(await report.confirm(`${loss}. Proceed?`))) {
      throw new CommandError(`${loss}. Pass -f if that is what you want`);
    }
  }
  if (command.remove) report.warn('--rm is ignored when several inputs go to one output');

  const results: [string, FileResult][] = [];
  const limits = sources.flatMap((stats) => (stats?.isFile() ? [accessOf(stats)] : []));
  const access = limits.length > 0 ? limits.reduce(commonAccess) : undefined;
  await writeTarget(target, { source: access, sparse: isSparse(command) }, async (sink) => {
    let spoiled = false;
    for (const path of inputs) {
      let source: Source | undefined;
      try {
        const opened = (source = await openSource(path, command.force ?? false));
        results.push([path, await tally.watching(path, (watch) => codec(opened, sink, watch))]);
      } catch (error) {
        if (isWriteFailure(error) || interruption.aborted) throw error;
        report.fail(blame(labelOf(path), error));
        spoiled ||= source !== undefined;
      } finally {
        source?.close();
      }
    }
    if (!target.isDirect && (spoiled || results.length === 0)) {
      throw new CommandError(`${output} is not written`);
    }
  });
  for (const [path, result] of results) tally.add(path, output, result);
}
