"""TLS, SASL and outages, on a broker of their own."""

import shutil
import subprocess
from uuid import uuid4

import pytest

from services.bus.cluster import Cluster
from services.bus.topics import ensure_topics
from services.errors import UserError
from services.runtime import open_runtime
from services.serve import running
from services.settings import Settings
from tests.kafka.processes import Serve, own_postgres, settled, until
from tests.kafka.town import stored
from tests.support import given
from tests.support.kafka import own_broker

pytestmark = pytest.mark.xdist_group("kafka")

PASSWORD = "made-up-secret"
LOGIN = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_heatbill="{PASSWORD}";'


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Key and self-signed certificate in one file, for the broker, the client and as the CA."""
    if not shutil.which("openssl"):
        pytest.skip("The TLS tests need openssl (Debian: apt install openssl)")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout -"
    path = tmp_path_factory.mktemp("tls") / "test.pem"
    path.write_bytes(subprocess.run(["openssl", *request.split()], check=True, capture_output=True).stdout)
    return path


@pytest.fixture(scope="module")
def broker(tmp_path_factory, certificate):
    properties = {
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.secure.plain.sasl.jaas.config": LOGIN,
        "listener.name.secure.ssl.client.auth": "required",
        **{f"ssl.{store}.type": "PEM" for store in ("keystore", "truststore")},
        **{f"ssl.{store}.location": certificate for store in ("keystore", "truststore")},
    }
    folder = tmp_path_factory.mktemp("kafka")
    with own_broker(folder, heap="256m", listeners={"SECURE": "SASL_SSL"}, properties=properties) as started:
        yield started


@pytest.fixture
def secured(broker, certificate, database_url, monkeypatch):
    """Settings for the port that wants TLS, a client certificate and a password."""
    options = {"TLS": "true", "TLS_CA_FILE": certificate, "TLS_CERT_FILE": certificate, "PARTITIONS": 1}
    options |= {"SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "heatbill", "SASL_PASSWORD": PASSWORD}
    for name, value in options.items():
        monkeypatch.setenv(f"HEATBILL_KAFKA_{name}", str(value))
    return Settings(database_url=database_url, kafka=broker.address("SECURE"), topic_prefix=uuid4().hex[:8])


def january():
    facts = [given.tariff(), given.contract("2025-01-01"), given.installed("2025-01-01")]
    return [*facts, given.read("2025-01-31", 900), given.bill("2025-01-31")]


async def test_a_contract_is_billed_over_tls_and_sasl(secured):
    async with open_runtime(secured) as runtime, running(runtime):
        await runtime.publish(january())
        await settled(runtime)
        assert len(await stored(runtime, "invoice-issued")) == 1


async def test_a_wrong_password_ends_the_start_with_a_clear_error(secured, tmp_path):
    with Serve(secured, tmp_path / "log", "billing", HEATBILL_KAFKA_SASL_PASSWORD="wrong-secret") as serve:
        assert await until(serve.process.poll) == 1
    said = serve.log.read_text()
    assert said.endswith(
        "user name or password: check HEATBILL_KAFKA_SASL_USERNAME and HEATBILL_KAFKA_SASL_PASSWORD\n"
    )
    assert "secret" not in said and "Traceback" not in said


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"TLS_CA_FILE": ""}, "certificate that is not trusted"),
        ({"TLS_CERT_FILE": ""}, "the client certificate"),
        ({"TLS": "", "TLS_CA_FILE": "", "TLS_CERT_FILE": ""}, "check that HEATBILL_KAFKA_TLS"),
        ({"SASL_MECHANISM": "SCRAM-SHA-512"}, "does not offer SASL SCRAM-SHA-512"),
        ({"SASL_USERNAME": ""}, "SASL also needs HEATBILL_KAFKA_SASL_USERNAME"),
        ({"TLS": ""}, "HEATBILL_KAFKA_TLS is not true"),
        ({"TLS_CA_FILE": "missing.pem"}, "cannot load missing.pem"),
        ({"REPLICATION": "3"}, "HEATBILL_KAFKA_REPLICATION"),
    ],
)
async def test_a_setting_that_does_not_fit_is_named(secured, monkeypatch, changes, says):
    for name, value in changes.items():
        monkeypatch.setenv(f"HEATBILL_KAFKA_{name}", value)
    with pytest.raises(UserError, match=says) as refusal:
        await ensure_topics(Cluster(secured))
    assert PASSWORD not in str(refusal.value)


async def test_serve_waits_for_postgresql_and_kafka_and_says_so(broker, secured, tmp_path):
    async def says(words):
        async def is_said():
            answer = await serve.get("/ready")
            return answer.status_code == 503 and words in answer.text

        await until(is_said)
        assert (await serve.get("/health")).status_code == 200

    with own_postgres(tmp_path / "data") as database:
        url = f"{database.url}&password={PASSWORD}"
        settings = Settings(database_url=url, kafka=secured.kafka, topic_prefix=secured.topic_prefix)
        database.crash()
        broker.stop(kill=True)
        with Serve(settings, tmp_path / "log", "pricing", "billing") as serve:
            await says("PostgreSQL cannot be reached")
            database.start()
            await says("Kafka at")
            assert 'heatbill_reachable{system="kafka"} 0.0' in (await serve.get("/metrics")).text
            broker.start()
            await serve.ready()

            database.crash()
            await says("worker")
            assert 'heatbill_reachable{system="postgresql"} 0.0' in (await serve.get("/metrics")).text
            database.start()
            async with open_runtime(settings) as runtime:
                await runtime.publish(january())
                await settled(runtime)
                assert len(await stored(runtime, "invoice-issued")) == 1
            await serve.ready()

            broker.stop(kill=True)
            await says("Kafka at")
            assert await serve.terminate() == 0

    assert serve.lines("failed; will try again")
    assert PASSWORD not in serve.log.read_text()
