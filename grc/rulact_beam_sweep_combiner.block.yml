# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_beam_sweep_combiner
label: Beam-Sweep Combiner
category: '[RULA-CT]'
flags: [python]
parameters:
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
- id: signal
  label: Signal
  dtype: enum
  default: pilot
  options: [pilot, any, emitters]
  option_labels: [Pilot tone, Any (one emitter), Independent emitters]
  hide: ${ 'part' if signal == 'pilot' else 'none' }
- id: pilot_hz
  label: Pilot (Hz)
  dtype: real
  default: 10e3
  hide: ${ ('part' if pilot_hz == 10e3 else 'none') if signal == 'pilot' else 'all' }
- id: max_offset_hz
  label: Tone search (Hz)
  dtype: real
  default: '0'
  hide: ${ ('part' if max_offset_hz == 0 else 'none') if signal == 'pilot' else 'all' }
- id: full_scale
  label: Clipping level
  dtype: real
  default: '1'
  hide: ${ 'part' if full_scale == 1 else 'none' }
- id: calibration
  label: Calibration
  dtype: file_open
  hide: ${ 'part' if calibration == '' else 'none' }
inputs:
- label: dwells
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
outputs:
- id: view
  domain: message
  optional: true
asserts:
- ${ 1 <= channels <= 4097 }
- ${ 0 <= max_offset_hz }
- ${ 0 <= full_scale }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.beam_sweep_combiner(
        channels=${channels},
        vector=${vector},
        signal='${signal}',
        pilot_hz=${pilot_hz},
        max_offset_hz=${max_offset_hz},
        full_scale=${full_scale},
        calibration=${calibration},
    )
documentation: |-
  Integrates each tagged dwell, and publishes one view (one orientation's measurement) for the fusion sinks. The receiver, codebook and sample rate come with the tags.

  Channels: 1, or the elements of a digital receiver; one more with a reference antenna.
  One vector port: several channels share one vector port; if false, each has a port.
  Signal: a pilot tone, any signal from one emitter, or several independent emitters.
  Pilot (Hz): where the tone lies in the stream; keep it off 0 Hz, where radios have a spur.
  Tone search (Hz): how far from there to look for a transmitter that is not locked to the radio; 0 means 80% of pilot_hz.
  Clipping level: where samples clip; 0 for no check, as with the simulator.
  Calibration: replaces the controller's, as in a replay.
file_format: 1
