"""Sorts Kafka's error codes as its Java client does: worth a retry, or not.

aiokafka marks only a third of the retriable codes, and lacks most of the newer ones. Importing this
module corrects its table, so that its own producer and group member sort them the same way.
"""

from aiokafka import errors

RETRIABLE = {
    2: "CORRUPT_MESSAGE",
    3: "UNKNOWN_TOPIC_OR_PARTITION",
    5: "LEADER_NOT_AVAILABLE",
    6: "NOT_LEADER_OR_FOLLOWER",
    7: "REQUEST_TIMED_OUT",
    9: "REPLICA_NOT_AVAILABLE",
    13: "NETWORK_EXCEPTION",
    14: "COORDINATOR_LOAD_IN_PROGRESS",
    15: "COORDINATOR_NOT_AVAILABLE",
    16: "NOT_COORDINATOR",
    19: "NOT_ENOUGH_REPLICAS",
    20: "NOT_ENOUGH_REPLICAS_AFTER_APPEND",
    41: "NOT_CONTROLLER",
    51: "CONCURRENT_TRANSACTIONS",
    56: "KAFKA_STORAGE_ERROR",
    70: "FETCH_SESSION_ID_NOT_FOUND",
    71: "INVALID_FETCH_SESSION_EPOCH",
    72: "LISTENER_NOT_FOUND",
    74: "FENCED_LEADER_EPOCH",
    75: "UNKNOWN_LEADER_EPOCH",
    78: "OFFSET_NOT_AVAILABLE",
    80: "PREFERRED_LEADER_NOT_AVAILABLE",
    83: "ELIGIBLE_LEADERS_NOT_AVAILABLE",
    84: "ELECTION_NOT_NEEDED",
    88: "UNSTABLE_OFFSET_COMMIT",
    89: "THROTTLING_QUOTA_EXCEEDED",
    100: "UNKNOWN_TOPIC_ID",
    103: "INCONSISTENT_TOPIC_ID",
    106: "FETCH_SESSION_TOPIC_ID_ERROR",
    122: "SHARE_SESSION_NOT_FOUND",
    123: "INVALID_SHARE_SESSION_EPOCH",
    133: "SHARE_SESSION_LIMIT_REACHED",
}
"""The codes for which Kafka 4.2's Java client raises a ``RetriableException``."""

UNSUPPORTED_COMPRESSION_TYPE, INVALID_RECORD, PRODUCER_FENCED = 76, 87, 90
_NEWER_FATAL = {
    UNSUPPORTED_COMPRESSION_TYPE: "UNSUPPORTED_COMPRESSION_TYPE",
    INVALID_RECORD: "INVALID_RECORD",
    PRODUCER_FENCED: "PRODUCER_FENCED",
    120: "TRANSACTION_ABORTABLE",
}


def error_for(code: int, *details: str) -> errors.BrokerResponseError:
    """The exception for a code. One that nobody has told us about keeps its number."""
    error = errors.for_code(code)(*details)
    error.errno = code
    return error


def describe(error: BaseException) -> str:
    """One phrase for a log line. A broker's error gets the name that Kafka's manual uses."""
    # aiokafka wraps the errors that it does not expect in one that says nothing.
    if type(error) is errors.KafkaError and error.__cause__ is not None:
        error = error.__cause__
    details = ", ".join(map(str, error.args))
    if isinstance(error, errors.BrokerResponseError):
        name = f"{RETRIABLE.get(error.errno, error.message)} (error {error.errno})"
        return f"{name}: {details}" if details else name
    return (details if isinstance(error, errors.KafkaError) else str(error)) or type(error).__name__


def _correct_aiokafka() -> None:
    for code, name in (RETRIABLE | _NEWER_FATAL).items():
        if code not in errors.kafka_errors:
            fields = {"errno": code, "message": name}
            errors.kafka_errors[code] = type(name, (errors.BrokerResponseError,), fields)
        errors.kafka_errors[code].retriable = code in RETRIABLE


_correct_aiokafka()
