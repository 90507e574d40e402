# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_channel_filter
label: Channel Filter
category: '[RULA-CT]'
flags: [python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: 100e3
- id: center_hz
  label: Channel centre (Hz)
  dtype: real
  default: '0'
- id: bandwidth_hz
  label: Channel width (Hz)
  dtype: real
  default: 20e3
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if channels > 1 else 'all' }
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ channels if vector else 1 }
  multiplicity: ${ 1 if vector else channels }
asserts:
- ${ 1 <= channels <= 4097 }
- ${ 0 < sample_rate_hz }
- ${ 0 < bandwidth_hz }
- ${ abs(center_hz) + bandwidth_hz / 2 <= sample_rate_hz / 2 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.channel_filter(
        channels=${channels},
        vector=${vector},
        sample_rate_hz=${sample_rate_hz},
        center_hz=${center_hz},
        bandwidth_hz=${bandwidth_hz},
    )
documentation: |-
  Keeps one channel of the band, alike on every element, with GNU Radio's FFT filters. Put it before the Orientation Controller, which adds its delay to the latency by itself. The RULA-CT Receiver has one built in.

  Channels: 1, or the elements of a digital receiver; one more with a reference antenna.
  One vector port: several channels share one vector port; if false, each has a port.
  Sample rate (Hz): of the stream.
  Channel centre (Hz): of the channel to listen to, from the tuned frequency.
  Channel width (Hz): of that channel.
file_format: 1
