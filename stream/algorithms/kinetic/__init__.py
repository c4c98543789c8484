"""``kinetic``: ranges that keep moving devices reached between their reports.

Each device is a *track*: the time, position and velocity of its last report. It listens to one
parent, and the parents form a tree under the source. A link *needs* the greatest distance that its
two tracks predict until one of them must report again, plus the margin. The one invariant is that
every parent's range is at least what each of its links needs. A need depends on the two tracks
alone, so only a report from one of its ends can break a link, and that report mends it. No timer
is involved. ``docs/kinetic.md`` has the promise and its proof.

Everything else only saves energy and commands:

- ``links``: what a link needs, and the longer range that it *wants* so that it will last.
- ``index``: the devices and the senders near a point.
- ``forest``: parents and listeners, and whether one device is below another.
- ``patch``: the cheapest way to give a few listeners new parents.
- ``pieces``: under a greatest range, joining again what has been cut off.
- ``steps``: what a join, a move and a leave do with all of these.

A restored network must choose as the original would have. So no choice rests on a slot's number or
on the order of a list: ties go to the lower *serial*, a number that a device gets when it joins.
"""
