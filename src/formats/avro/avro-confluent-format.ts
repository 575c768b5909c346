import { INSERT } from '../../core/changes.ts';
import { defineFormat } from '../../plugin/format.ts';
import { confluentDecoder, confluentEncoder, refuseFiles } from './confluent.ts';
import { REGISTRY_OPTIONS } from './registry.ts';

export default defineFormat({
  name: 'avro-confluent',
  description: 'Avro whose schemas are in a Confluent schema registry, with fields matched by name.',
  changelog: 'append',
  options: REGISTRY_OPTIONS,
  decoder: (options, request) =>
    confluentDecoder(options, request, request.columns, (row, out) => out.push(INSERT, row)),
  encoder: (options, request) => confluentEncoder(options, request, request.columns, (_, row) => row),
  fileDecoder: refuseFiles,
  fileEncoder: refuseFiles,
});
