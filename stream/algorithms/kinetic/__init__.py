"""``kinetic``: ranges that keep moving devices reached between their reports.

``docs/kinetic.md`` states the promise. This is why it holds.

Each device is a *track*: the time, position and velocity of its last report. Its *deadline* is one
horizon after that. It listens to one parent, and the parents form a tree under the source. A link
*needs* the greatest distance that its two tracks predict, from the later of their reports until the
earlier of their deadlines, plus the margin. Under straight motion, distance is convex in time, so
it is greatest at one of those two instants.

The one invariant is that every parent's range is at least what each of its links needs. Each end
stays within half of the margin of its track, so the link holds until that deadline. By then one end
has reported again. A need depends on the two tracks alone, so only such a report can break a link,
and that same event mends it. No timer is involved. Raising the ranges of the reporting device and
of its parent always mends its links, which is why ``max_changes`` can be as low as 2.

Everything else only saves energy and commands, or does what it can beyond the promise:

- ``motion``: the track that a report gives, allowing for clock skew.
- ``links``: what a link needs, and the longer range that it *wants* so that it will last.
- ``index``: the devices and the senders near a point.
- ``forest``: parents and listeners, and whether one device is below another.
- ``patch``: the cheapest way to give a few listeners new parents.
- ``review``: mending links, trimming a range, and replacing a relay that leaves.
- ``shorten``: taking apart the huge discs that a cold start leaves.
- ``pieces``: under a maximum range, joining what has been cut off, and sending across gaps.
- ``steps``: what a join, a move, a leave and a change of settings do with all of these.
- ``frozen``: the parents at one moment, for other threads.

A restored network must choose as the original would have. So no choice rests on a slot's number or
on the order of a list: ties go to the lower *serial*, a number that a device gets when it joins.
"""
