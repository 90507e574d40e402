# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_replay_source
label: Replay Source
category: '[RULA-CT]'
flags: [python, throttle]
parameters:
- id: path
  label: Recording
  dtype: file_open
  default: recording.sigmf-meta
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if channels > 1 else 'all' }
- id: real_time
  label: Recorded pace
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if real_time == False else 'none' }
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if repeat == False else 'none' }
outputs:
- label: dwells
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
asserts:
- ${ channels is None or 1 <= channels <= 4097 }
- ${ len(path) > 0 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.replay_source(
        path=${path},
        channels=${channels},
        vector=${vector},
        real_time=${real_time},
        repeat=${repeat},
    )
documentation: |-
  Puts out a recording's tagged dwells, in place of the radio and the controller. Connect it straight to a Beam-Sweep Combiner, and give that the signal and pilot that were used (they are under rulact:combiner in the .sigmf-meta file). The flowgraph ends with the recording.

  Recording: a .sigmf-meta or .sigmf-data file, or a SigMF archive.
  Channels: if given, checked against the recording.
  One vector port: several channels share one vector port; if false, each has a port.
  Recorded pace: keep the recorded pace.
  Repeat: start again at the end, until stopped.
file_format: 1
