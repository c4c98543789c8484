"""``mesh``: relays and levels that deliver a broadcast over lossy links, at the least draw.

A link that is missed with the chance q has the *weight* -ln q, in nats. The weights of a device's
senders add up to its *cover*, and the delivery target sets the cover that it *needs*. Three rules
keep that sum honest:

- Relays have a *rank*, and a relay counts only senders of a lower rank. So two relays cannot vouch
  for each other. The rank is the distance from the nearest source, except where the broadcast must
  come round a corner. A device that does not relay has an infinite rank, and counts every sender.
- No relay's link weighs more than a ceiling. So a device needs several senders, and the links that
  cross any cut through the relays add up to far more than one device's need.
- A relay that stays *short* of its need is the head of a bottleneck. It gets *helpers*: further
  relays that listen across the bottleneck and pass on to it what they hear.

The need is therefore a condition on each device's own links, and an event disturbs only the devices
in range of it. ``docs/mesh.md`` says what that proves.

- ``weights`` and ``whole``: from a radio and a delivery target to weights, needs and prices.
- ``motion``: where a device is planned for.
- ``neighbours``: the senders and the audience of a device, by the model and by measurements.
- ``queues`` and ``sampling``: the devices that wait for their turn, and a few out of a crowd.
- ``cover``: changing a level or a rank, what that is worth, and taking it back.
- ``ranks``: a rank for a new relay, and now and then new ranks for all.
- ``mend``: the raise that does most for a device that is short.
- ``bottlenecks``: helpers.
- ``trim``: lowering, silencing and replacing relays.
- ``steps`` and ``settle``: what an event does with these, and how much searching it pays for.
- ``parts`` and ``bare``: what keeps the compilation short.

A restored network must choose as the original would have. So weights are integers, whose sums are
exact in any order, and no choice rests on a slot's number or on the order of a list: ties go to the
lower *serial*, a number that a device gets when it joins.
"""
