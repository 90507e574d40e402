# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_sigmf_recorder
label: SigMF Dwell Recorder
category: '[RULA-CT]'
flags: [python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: path
  label: Recording
  dtype: file_save
  default: recording
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if channels > 1 else 'all' }
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if overwrite == False else 'none' }
inputs:
- label: dwells
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
asserts:
- ${ 1 <= channels <= 4097 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.sigmf_recorder(
        channels=${channels},
        vector=${vector},
        path=${path},
        overwrite=${overwrite},
    )
documentation: |-
  Records the controller's dwells as SigMF, with one annotation per dwell and 8 bytes a sample. Connect it to the controller's output, beside the combiner. The combiner's settings are stored too, so `gr-rulact replay` gives the same scan again with no options. After a crash the recording holds every finished orientation. Without Overwrite, an existing recording is an error before anything is measured.

  Channels: 1, or the elements of a digital receiver; one more with a reference antenna.
  One vector port: several channels share one vector port; if false, each has a port.
  Recording: NAME becomes NAME.sigmf-data and NAME.sigmf-meta; empty records nothing.
  Overwrite: replace a file that exists.
file_format: 1
