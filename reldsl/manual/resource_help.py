"""The help of the `with` keys that order the queues for crews and stocks."""

KEYS = {
    "priority": "The place in the crew's queue: the lowest number first, and components without "
    "one last. No repair is broken off.",
    "planned_spares": "Each preventive renewal takes a part from this stock. The component runs "
    "on while it waits for one, and repairs take parts first.",
}
