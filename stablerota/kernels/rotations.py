"""All rotations and their order, in one walk from the left-best to the right-best stable matching."""

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.kernels.lists import StrictLists


@kernel
def find_rotations(  # noqa: C901
    left: StrictLists, right: StrictLists, twins: Int32s, first: Int64s, last: Int64s
) -> tuple[Int32s, Int32s, int]:
    """Find the rotations by Gusfield's minimal-differences walk. It walks over places, so that seats need no cloning.

    1. Start a path at the place of a person who has not yet reached their right-best place.
    2. Extend it from its last place to the next place that would take the worst holder of that one.
    3. When the path meets itself, the loop is a rotation. Move its people on, and record the rotations it must follow.
    4. Find the new worst holder of each place on the loop, and go on with what is left of the path.

    `first` and `last` hold each person's entry in the two extreme matchings. Rotations are numbered from 1
    in an order that respects precedence, and 0 stands for the start.
    Return the rotation that moves a person out of each entry (0 if none does), arcs (earlier, later)
    whose transitive closure is precedence, and the number of rotations.
    """
    places = len(right.quotas)
    current = first.copy()  # The entry that each person holds now.
    scan = first + 1  # The next entry that each person might move to.
    worst = np.full(places, -1, np.int64)  # The entry of each place's worst holder.
    steps = 0  # The entries that people will pass in all, which bounds the numbers of rotations and arcs.
    for person in range(len(first)):
        if first[person] >= 0:
            place = left.choices[first[person]]
            worst[place] = max(worst[place], twins[first[person]])
            steps += last[person] - first[person]
    broken_by = np.zeros(len(left.choices), np.int32)
    cut_by = np.zeros(len(right.choices), np.int32)  # The rotation that took the place out of this person's reach.
    latest_at = np.zeros(places, np.int32)  # The last rotation that involved each place.
    arcs = np.empty((steps, 2), np.int32)
    linked_to = np.zeros(steps + 1, np.int32)  # The head of each rotation's last arc, so that no arc is written twice.
    path = np.empty(places, np.int64)
    depth_of = np.full(places, -1, np.int64)  # Where each place is on the path, or -1.
    depth = rotation = arc_count = 0

    for origin in range(len(first)):
        while depth or current[origin] != last[origin]:
            if depth:
                # Follow the worst holder of the last place to the next place that would take them.
                person = right.choices[worst[path[depth - 1]]]
                while not 0 <= twins[scan[person]] < worst[left.choices[scan[person]]]:
                    scan[person] += 1
                place = left.choices[scan[person]]
            else:
                place = left.choices[current[origin]]
            if depth_of[place] < 0:
                path[depth] = place
                depth_of[place] = depth
                depth += 1
                continue

            rotation += 1
            cycle = path[depth_of[place] : depth]
            depth -= len(cycle)
            for place in cycle:
                person = right.choices[worst[place]]
                # The rotation follows the last one at this place, and those that closed the places the person skips.
                for entry in range(current[person], scan[person]):
                    if twins[entry] >= 0:
                        earlier = latest_at[place] if entry == current[person] else cut_by[twins[entry]]
                        if earlier and linked_to[earlier] != rotation:
                            linked_to[earlier] = rotation
                            arcs[arc_count, 0] = earlier
                            arcs[arc_count, 1] = rotation
                            arc_count += 1
                broken_by[current[person]] = rotation
                current[person] = scan[person]
                scan[person] += 1
            for place in cycle:
                latest_at[place] = rotation
                depth_of[place] = -1
                # Move up the place's list to the first person who is at the place now.
                while True:
                    entry = current[right.choices[worst[place]]]
                    if entry >= 0 and twins[entry] == worst[place]:
                        break
                    cut_by[worst[place]] = rotation
                    worst[place] -= 1
    return broken_by, arcs[:arc_count].copy(), rotation
