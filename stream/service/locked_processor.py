"""The lock that lets the API read a partition's networks while the worker computes."""

import threading
from collections.abc import Iterator

from stream.processor.batch import Batch, InputRecord
from stream.processor.processor import Processor


class LockedProcessor:
    """A processor that readers may look into between two batches, while they hold the lock."""

    def __init__(self, processor: Processor) -> None:
        self.processor = processor
        self.lock = threading.Lock()

    def process(self, records: Iterator[InputRecord]) -> Batch:
        with self.lock:
            return self.processor.process(records)
