"""Learns how soon the region will ask for each content again.

Read in this order. All but the last two are compiled by numba, so they are plain loops over records.

    layout     the records that hold all state
    panel      the most active present users, and what they make of a content
    evidence   what is known of a content, as the network's inputs
    network    from evidence to a rate of requests, and one step of learning
    replay     past evidence, labelled as the future arrives
    ranking    finding the cached content that is worth least
    kernel     the calls that Python makes
    seating    which users sit on the panel
    model      contents by id, growth and saving

Time is counted in requests throughout, so no timestamp can mislead the model.
"""
