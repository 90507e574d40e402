# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_zmq_publisher
label: ZMQ Scan Publisher
category: '[RULA-CT]'
flags: [python]
parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5770
- id: control_address
  label: Control address
  dtype: string
  default: tcp://127.0.0.1:5771
- id: queue
  label: Queue
  dtype: int
  default: '128'
  hide: ${ 'part' if queue == 128 else 'none' }
inputs:
- id: in
  domain: message
outputs:
- id: control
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
  Publishes each view, spectrum, paths and status message that reaches in as three ZeroMQ frames: topic, JSON header and raw array. Read them with `gr-rulact watch`, or with pyzmq alone (examples/zmq_client.py). A slow or absent subscriber misses messages and never holds up the scan.

  For remote control, connect control to the receiver's or the controller's control port, and its status port to in. There is no password.

  Address: PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH; tcp://*:5770 serves every network, and a port of * takes a free one.
  Control address: where `remote` sends start, pause, stop and status; empty for none. Anyone who reaches it can move the rig.
  Queue: the most messages held for a subscriber; a spectrum is 0.26 MB at 1 deg and 26 MB at 0.1 deg.
file_format: 1
