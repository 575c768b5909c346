import { UsageError } from '../../core/errors.ts';
import { silentLogger } from '../../core/logger.ts';
import { didYouMean } from '../../core/spelling.ts';
import {
  abilitiesOf,
  allPlugins,
  type DescribedPlugin,
  ignoredKeys,
  metadataEntries,
  optionEntries,
  optionPrefix,
} from '../../session/reference.ts';
import { Session } from '../../session/session.ts';
import { type CommonFlags, type ExitCode, runCommand } from '../context.ts';
import { loadMeasure, plainTable } from '../output/grid.ts';

function details(plugin: DescribedPlugin): string {
  const options = optionEntries(plugin.options, optionPrefix(plugin)).map(({ key, expects, presence, description }) => {
    const note = presence === '' || presence === 'required' ? presence : `default ${presence}`;
    return `  ${key} (${[expects, note].filter(Boolean).join('; ')})\n      ${description}\n`;
  });
  const metadata = metadataEntries(plugin).map(
    ({ key, type, description }) => `  ${key} (${type})\n      ${description}\n`,
  );
  const ignored = ignoredKeys(plugin.options, optionPrefix(plugin));
  return [
    `${plugin.name} (${plugin.kind === 'catalog' ? 'catalog' : `${plugin.kind}: ${abilitiesOf(plugin)}`})\n${plugin.description}\n`,
    options.length > 0 && `Options:\n${options.join('')}`,
    metadata.length > 0 && `Metadata columns:\n${metadata.join('')}`,
    ignored.length > 0 && `Accepted, with no effect here: ${ignored.join(', ')}\n`,
  ]
    .filter(Boolean)
    .join('\n');
}

export function connectors(name: string | undefined, flags: CommonFlags): Promise<ExitCode> {
  return runCommand(flags, 'stdout', async ({ host }) => {
    const { plugins } = await Session.open({ host: { ...host, log: silentLogger }, pluginModules: flags.plugin });
    const all = await allPlugins(plugins);
    if (name === undefined) {
      const rows = [
        ...all.map((plugin) => [
          plugin.name,
          plugin.kind,
          abilitiesOf(plugin),
          plugin.description.replace(/(?<=\.) .*/s, ''),
        ]),
        ...plugins.functions.map(({ name, kind, description }) => [name, 'function', kind, description]),
      ];
      await host.print(plainTable([['NAME', 'KIND', 'USE', 'DESCRIPTION'], ...rows], await loadMeasure()));
      return 0;
    }
    const named = all.filter((plugin) => plugin.name === name);
    if (named.length === 0) {
      const remedy = didYouMean(
        name,
        all.map((plugin) => plugin.name),
        "'flinkts connectors' lists them.",
      );
      throw new UsageError(`There is no connector, format or catalog '${name}'.`, { remedy });
    }
    await host.print(named.map(details).join('\n'));
    return 0;
  });
}
