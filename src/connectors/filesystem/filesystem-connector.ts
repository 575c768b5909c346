import { defineConnector } from '../../plugin/connector.ts';
import { fileSink } from './file-sink.ts';
import { FILE_METADATA, fileSource } from './file-source.ts';
import { FILESYSTEM_OPTIONS } from './options.ts';

export default defineConnector({
  name: 'filesystem',
  description: 'Reads a file or a folder, and writes files that appear only when they are complete.',
  options: FILESYSTEM_OPTIONS,
  formatOptions: ['format'],
  metadata: FILE_METADATA,
  source: fileSource,
  sink: fileSink,
});
