"""The main job, as a user's script would do it. Each install route runs this, and so does ctest."""

from gnuradio import gr, rulact

graph = gr.top_block()
source = rulact.channel_simulator(paths=3, seed=4, elements=17, snr_db=30)
receiver = rulact.receiver(elements=17, full_scale=0)
graph.connect(source, receiver)
graph.msg_connect(receiver, "command", source, "command")
graph.msg_connect(source, "reply", receiver, "reply")
rulact.run(graph)

found = receiver.result.paths
assert len(found) == 3, found
for true in source.scene.paths:
    assert max(true.direction @ path.direction for path in found) > 0.9999, (true, found)
print("found 3 paths with", rulact.__file__)
