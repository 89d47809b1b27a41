from services.bus import backlog
from services.bus.backlog import LARGE_BATCH, Backlog


async def test_the_worker_waits_for_a_large_batch_and_not_for_a_small_one(monkeypatch):
    monkeypatch.setattr(backlog, "LULL_SECONDS", 0)
    facts = Backlog()

    async def work():
        return 7

    with facts.taking_in(LARGE_BATCH - 1):
        assert await facts.once_over(work) == 7
    with facts.taking_in(LARGE_BATCH):
        assert await facts.once_over(work) == 0
    assert await facts.once_over(work) == 7
