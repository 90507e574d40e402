id: rulact_phaser_beamformer
label: Phaser Beamformer
category: '[RULA-CT]'
flags: [show_id, python]

parameters:
-   id: uri
    label: URI
    dtype: string
    default: ip:phaser.local
-   id: frequency_hz
    label: Centre frequency (Hz)
    dtype: real
    default: '10.525e9'
-   id: if_hz
    label: IF (Hz)
    dtype: real
    default: '2.2e9'
    hide: part
-   id: gain_code
    label: Gain code
    dtype: int
    default: '127'
    hide: part
-   id: element_order
    label: Element order
    dtype: int_vector
    default: '[1, 2, 3, 4, 5, 6, 7, 8]'
    hide: part
-   id: timeout_s
    label: Timeout (s)
    dtype: real
    default: '5'
    hide: part
value: ${ rulact.phaser_beamformer(uri=uri, frequency_hz=frequency_hz, if_hz=if_hz, gain_code=gain_code, element_order=element_order, timeout_s=timeout_s) }

asserts:
- ${ len(uri) > 3 }
- ${ frequency_hz > 0 and if_hz > 0 }
- ${ 1 <= gain_code <= 127 }
- ${ 2 <= len(set(element_order)) == len(element_order) <= 8 }
- ${ timeout_s > 0 }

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

    URI: the Raspberry Pi on the board.
    Centre frequency: what lands at 0 Hz in the stream; that is, the transmitter's frequency less the pilot frequency.
    IF: where the Pluto is tuned.
    Gain code: of an element at full weight, 1 to 127.
    Element order: the board's elements, 1 to 8, from the array's first to its last. Any left out are muted.
    Timeout: of each exchange with the board.

file_format: 1
