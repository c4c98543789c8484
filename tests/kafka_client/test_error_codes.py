import subprocess

from stream.kafka.error_codes import RETRIABLE, error_for
from stream.local.kafka_jars import fetch_jars
from tests.kafka import PATIENCE
from tests.requirements import require

LIST_ERRORS = """
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.protocol.Errors;

public class ListErrors {
    public static void main(String[] arguments) {
        for (Errors error : Errors.values()) {
            boolean retriable = error.exception() instanceof RetriableException;
            System.out.println(error.code() + " " + error.name() + " " + retriable);
        }
    }
}
"""


def test_every_code_is_sorted_as_the_java_client_sorts_it(tmp_path):
    require("java", "mvn")
    (tmp_path / "ListErrors.java").write_text(LIST_ERRORS)
    command = ["java", "-cp", str(fetch_jars() / "*"), "ListErrors.java"]
    listed = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=PATIENCE)
    rows = [line.split() for line in listed.splitlines()]
    retriable = {int(code): name for code, name, answer in rows if answer == "true"}
    assert retriable == RETRIABLE
    assert {int(code) for code, _, _ in rows if error_for(int(code)).retriable} == retriable.keys()
