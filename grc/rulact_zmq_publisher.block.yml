id: rulact_zmq_publisher
label: ZMQ Scan Publisher
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5770
-   id: control_address
    label: Control address
    dtype: string
    default: tcp://127.0.0.1:5771
    hide: ${ 'none' if control_address else 'part' }
-   id: queue
    label: Queue (messages)
    dtype: int
    default: '128'
    hide: part

inputs:
-   id: in
    domain: message

outputs:
-   id: control
    domain: message
    optional: true
    hide: ${ not control_address }

asserts:
- ${ 8 <= queue <= 100000 }
- ${ len(address) > 0 }
- ${ address != control_address or address.endswith(('*', ':0')) }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.zmq_publisher(
            address=${address},
            control_address=${control_address},
            queue=${queue},
        )

documentation: |-
    Publishes each view, spectrum, paths and status message that reaches in as three ZeroMQ frames: topic, JSON header and raw array. Read them with gr-rulact watch, or with pyzmq alone (examples/zmq_client.py). A slow or absent subscriber misses messages and never holds up the scan.

    Address: PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH. The default serves this machine only; tcp://*:5770 serves every network.
    Control address: where gr-rulact remote sends start, pause, stop and status. Connect control to the receiver's or the controller's control port, and its status port to in. Leave it empty for no remote control. There is no password: anyone who reaches this address can move the rig.
    Queue: the most messages held for a subscriber. A spectrum is 0.26 MB at 1 deg and 26 MB at 0.1 deg, so lower it for fine grids.

file_format: 1
