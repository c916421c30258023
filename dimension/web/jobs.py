"""Run the page's jobs in worker processes that are kept warm, with one to spare beside long work."""

import asyncio
import json
import os
import shutil
import sys
from collections.abc import Coroutine
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dimension.sources import ONLY_HERE
from dimension.web.workspace import Workspace

_MOST_WORKERS = 4
_LONG_SECONDS = 1.0
"""A job that lasts longer gets a spare worker started beside it. One that takes longer to stop is killed."""
_LONGEST_LINE = 2**27
_DIED = "The worker process died, perhaps for lack of memory: ask for a smaller system or table."


@dataclass(eq=False)
class Job:
    order: dict[str, Any]
    folder: Path
    progress: dict[str, Any] | None = None
    outcome: dict[str, Any] | None = None
    ended: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def is_kept(self) -> bool:
        return bool(self.order["task"] == "run")

    def end(self, outcome: dict[str, Any]) -> None:
        if self.outcome is None:
            self.outcome = outcome
            self.ended.set()


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self.process, self.orders, self.answers = process, process.stdin, process.stdout
        self.was_ready = False

    def send(self, order: dict[str, Any]) -> None:
        self.orders.write(json.dumps(order).encode() + b"\n")

    async def outcome(self, job: Job | None = None) -> dict[str, Any] | None:
        """Return the next message that is no progress, or None if the process has ended."""
        while (line := await self.answers.readline()).endswith(b"\n"):
            message: dict[str, Any] = json.loads(line)
            if "progress" not in message:
                return message
            if job:
                job.progress = message["progress"]
        return None

    async def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()
        self.orders.close()
        await self.process.wait()


class Jobs:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.known = workspace, dict[str, Job]()
        self._workers, self._tasks = set[_Worker](), set[asyncio.Task[None]]()
        # The worker that was used last has the most kernels loaded.
        self._idle, self._starting = asyncio.LifoQueue[_Worker](), False
        # Runs leave one worker to the calculator.
        self._places = asyncio.Semaphore(_MOST_WORKERS - 1)

    def _beside(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def start(self) -> None:
        """Start a worker for the first page. Once it is ready, a second compiles the other kernels."""

        async def in_turn() -> None:
            await self._start_worker()
            compiler = await self._new_worker()
            order: dict[str, Any] = {
                "task": "compile_kernels",
                "form": "cell",
                "values": {},
                "fed": None,
                "narrow": False,
            }
            job = Job(order, self.workspace.new_job())
            try:
                await self._work(job, compiler)
            finally:
                shutil.rmtree(job.folder, ignore_errors=True)

        self._starting = True
        self._beside(in_turn())

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(worker.kill() for worker in self._workers))

    async def _new_worker(self) -> _Worker:
        # A job's folder holds the user's files, so Python may not look for modules in the current folder.
        environment = os.environ | {ONLY_HERE: "1", "PYTHONSAFEPATH": "1"}
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "dimension.web.worker", str(self.workspace.root)),
            stdin=pipe,
            stdout=pipe,
            env=environment,
            limit=_LONGEST_LINE,
        )
        self._workers.add(worker := _Worker(process))
        worker.was_ready = await worker.outcome() is not None
        return worker

    async def _start_worker(self) -> None:
        try:
            self._idle.put_nowait(await self._new_worker())
        finally:
            self._starting = False

    def _provide(self) -> None:
        """Start a worker if none is free or on its way."""
        if self._idle.empty() and not self._starting and len(self._workers) < _MOST_WORKERS:
            self._starting = True
            self._beside(self._start_worker())

    async def _free_worker(self) -> _Worker:
        self._provide()
        worker = await self._idle.get()
        if worker.process.returncode is None or not worker.was_ready:
            return worker
        # It was killed while idle. One that could not even start is used, so that the job fails and says so.
        self._workers.discard(worker)
        return await self._free_worker()

    def submit(self, order: dict[str, Any]) -> Job:
        job = Job(order, self.workspace.new_job(), {"label": "Waiting for other runs to end"})
        self.known[job.id] = job
        self._beside(self._see_through(job))
        return job

    async def _see_through(self, job: Job) -> None:
        try:
            async with self._places if job.is_kept else nullcontext():
                job.progress = {"label": "Preparing the solvers"}
                await self._work(job, await self._free_worker())
        except OSError as error:
            job.end({"error": {"message": f"The run cannot be kept ({error.strerror}): free some space."}})
        finally:
            shutil.rmtree(job.folder, ignore_errors=True)

    async def _work(self, job: Job, worker: _Worker) -> None:
        if job.ended.is_set():
            self._idle.put_nowait(worker)
            return
        job.progress = None
        worker.send(job.order | {"folder": str(job.folder)})
        answered, cancelled = asyncio.create_task(worker.outcome(job)), asyncio.create_task(job.ended.wait())
        spare = asyncio.get_running_loop().call_later(_LONG_SECONDS, self._provide)
        try:
            await asyncio.wait((answered, cancelled), return_when=asyncio.FIRST_COMPLETED)
            if not answered.done():
                worker.send({})
                await asyncio.wait((answered,), timeout=_LONG_SECONDS)
            outcome = answered.result() if answered.done() else None
        finally:
            for waiting in (answered, cancelled, spare):
                waiting.cancel()
        if outcome is None:
            await worker.kill()
            self._workers.discard(worker)
            self._provide()
        else:
            self._idle.put_nowait(worker)
        if outcome and "keep" in outcome and not job.ended.is_set():
            outcome["run"] = self.workspace.keep(job.folder, outcome.pop("keep"))
        job.end(outcome or {"error": {"message": _DIED}})
