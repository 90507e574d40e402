# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_phaser_beamformer
label: Phaser Beamformer
category: '[RULA-CT]'
flags: [show_id, python]
parameters:
- id: uri
  label: URI
  dtype: string
  default: ip:phaser.local
- id: frequency_hz
  label: Centre frequency (Hz)
  dtype: real
  default: 10.525e9
- id: if_hz
  label: IF (Hz)
  dtype: real
  default: 2.2e9
  hide: ${ 'part' if if_hz == 2.2e9 else 'none' }
- id: gain_code
  label: Gain code
  dtype: int
  default: '127'
  hide: ${ 'part' if gain_code == 127 else 'none' }
- id: element_order
  label: Element order
  dtype: int_vector
  default: '[1, 2, 3, 4, 5, 6, 7, 8]'
  hide: ${ 'part' if list(element_order) == [1, 2, 3, 4, 5, 6, 7, 8] else 'none' }
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '5'
  hide: ${ 'part' if timeout_s == 5 else 'none' }
value: ${ rulact.phaser_beamformer(uri=uri, frequency_hz=frequency_hz, if_hz=if_hz, gain_code=gain_code, element_order=element_order, timeout_s=timeout_s) }
asserts:
- ${ 0 < frequency_hz }
- ${ 0 < if_hz }
- ${ 1 <= gain_code <= 127 }
- ${ 0 < timeout_s <= 600 }
- ${ len(uri) > 3 }
- ${ 2 <= len(set(element_order)) == len(element_order) <= 8 }
templates:
  imports: from gnuradio import rulact
  var_make: |-
    self.${id} = ${id} = rulact.phaser_beamformer(
        uri=${uri},
        frequency_hz=${frequency_hz},
        if_hz=${if_hz},
        gain_code=${gain_code},
        element_order=${element_order},
        timeout_s=${timeout_s},
    )
documentation: |-
  A variable that sets the phase shifters and the oscillator of an Analog Devices CN0566 Phaser, through pyadi-iio. Give its ID as the controller's Beamformer. It connects when the flowgraph starts. Phases go in steps of 2.8125 degrees, and the weights really set are recorded.

  Tune the Pluto to the IF, add its two channels, and take the complex conjugate before the controller: the board's oscillator lies above the signal.

  URI: the board's Raspberry Pi, such as "ip:phaser.local".
  Centre frequency (Hz): what lands at 0 Hz in the stream: the carrier less the pilot.
  IF (Hz): where the Pluto is tuned; the board's oscillator is set to match.
  Gain code: of an element at full weight.
  Element order: the board's elements, from the array's first to its last; any left out are muted.
  Timeout (s): of each exchange with the board.
file_format: 1
