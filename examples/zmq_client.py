"""Print each published spectrum's shape and strongest path. Needs only pyzmq and NumPy."""

import json
import sys

import numpy as np
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if sys.argv[1:] else "tcp://127.0.0.1:5770")
socket.subscribe("spectrum")  # or view, paths, status
while True:
    topic, text, data = socket.recv_multipart()
    header = json.loads(text)
    power = np.frombuffer(data, header["dtype"]).reshape(header["shape"])
    print(header["sink"], header["views"], power.shape, header["paths"][:1], flush=True)
