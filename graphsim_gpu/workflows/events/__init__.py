"""Events in a changing network: when they happen, of which kind they are, and who causes them.

Each period is judged by its past alone, so a whole series and a monitor give the same events.

    traffic.py   a snapshot as its edges, by hashes of their ends' names
    ledger.py    running sums for such keys, which forget
    usual.py     what each node and edge usually does, and how far a period departs from that
    history.py   how far earlier periods departed, and so how rare today's departure is
    detector.py  one period's verdict, and which alarms only carry on an earlier event
    blame.py     an event's nodes and its kind
    watch.py     the series' direction and clock
    results.py   `Event` and `Events`, and their reports
    seen.py      which snapshots a monitor has had
    state.py     a monitor's file

`series.py` and `monitor.py` are the entry points, and `docs/events.md` has the method and results.
"""
