# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_latency_probe
label: Latency Probe
category: '[RULA-CT]'
flags: [python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: pilot_hz
  label: Pilot (Hz)
  dtype: real
  default: 10e3
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if channels > 1 else 'all' }
inputs:
- label: dwells
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
asserts:
- ${ 1 <= channels <= 4097 }
- ${ channels <= 2 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.latency_probe(
        channels=${channels},
        vector=${vector},
        pilot_hz=${pilot_hz},
    )
documentation: |-
  Measures how long a change of beam takes to show in the stream, and prints the latency to give the controller. It takes the combiner's place. A steady transmitter must be on; with no tone at the pilot, the whole signal's power is used.

  Set the controller to the receiver Analog (power only), own weights rulact.latency_beams(ELEMENTS), latency 0, one orientation, and a dwell of at least 1.25 times the longest latency that you expect. `gr-rulact calibrate RIG --latency` does all this from a rig file.

  Channels: 1, or the elements of a digital receiver; one more with a reference antenna.
  One vector port: several channels share one vector port; if false, each has a port.
  Pilot (Hz): where the tone lies in the stream; keep it off 0 Hz, where radios have a spur.
file_format: 1
