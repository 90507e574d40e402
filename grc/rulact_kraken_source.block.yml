# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_kraken_source
label: KrakenSDR Source
category: '[RULA-CT]'
flags: [python, throttle]
parameters:
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: 868e6
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: 2.4e6
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '20'
  hide: ${ 'part' if gain_db == 20 else 'none' }
- id: port
  label: Port
  dtype: int
  default: '5000'
  hide: ${ 'part' if port == 5000 else 'none' }
- id: control_port
  label: Control port
  dtype: int
  default: '5001'
  hide: ${ 'part' if control_port == 5001 else 'none' }
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '30'
  hide: ${ 'part' if timeout_s == 30 else 'none' }
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
asserts:
- ${ 0 < frequency_hz }
- ${ 1 <= port <= 65535 }
- ${ 1 <= control_port <= 65535 }
- ${ 1 <= channels <= 5 }
- ${ 0 < sample_rate_hz }
- ${ 0 < timeout_s }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.kraken_source(
        frequency_hz=${frequency_hz},
        gain_db=${gain_db},
        host=${host},
        port=${port},
        control_port=${control_port},
        channels=${channels},
        sample_rate_hz=${sample_rate_hz},
        timeout_s=${timeout_s},
    )
documentation: |-
  The channels of a KrakenSDR, a port each, from its Heimdall server. Only frames that Heimdall marks as aligned pass, and each break is tagged with rx_time. The sample rate is checked, not set.

  Frequency (Hz): where to tune.
  Gain (dB): of every channel; automatic gain is turned off.
  Host: where Heimdall runs.
  Port: of its samples.
  Control port: of its commands.
  Channels: how many to put out.
  Sample rate (Hz): of the stream.
  Timeout (s): how long Heimdall may be silent, or calibrate.
file_format: 1
