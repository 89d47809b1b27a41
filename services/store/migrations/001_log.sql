-- The record. Positions have no gaps and are in commit order, because every writer locks log_head.
CREATE TABLE event_log (
    position        bigint PRIMARY KEY,
    recorded_at     timestamptz NOT NULL,
    source          text COLLATE "C" NOT NULL,
    id              text COLLATE "C" NOT NULL,
    type            text COLLATE "C" NOT NULL,
    stream          text COLLATE "C" NOT NULL,
    subject         text COLLATE "C" NOT NULL,
    context         text,
    -- Text, not jsonb: the hash covers these very bytes.
    data            text NOT NULL,
    personal_digest bytea,
    hash            bytea NOT NULL,
    -- The inbox: an event that is here has been handled.
    UNIQUE (id, source)
);
CREATE INDEX event_log_by_subject ON event_log (subject, position);
CREATE INDEX event_log_shared ON event_log (position) WHERE stream IN ('catalog', 'indices');
CREATE INDEX event_log_outgoing ON event_log (position) WHERE source = 'heatbill';
CREATE INDEX event_log_outgoing_by_type ON event_log (type, position) WHERE source = 'heatbill';

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the event log is append-only: % is refused', TG_OP;
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON event_log
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE log_head (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    position bigint NOT NULL,
    hash     bytea NOT NULL
);
INSERT INTO log_head (position, hash) VALUES (0, '');

-- Names and addresses. The log holds their salted digest alone, so deleting a row here breaks no proof.
CREATE TABLE personal_data (
    position bigint PRIMARY KEY,
    salt     bytea NOT NULL,
    member   text NOT NULL
);

-- The log with personal data put back in.
CREATE VIEW events AS
SELECT position, recorded_at, source, id, type, stream, subject, context,
       CASE WHEN personal_digest IS NULL THEN data
       ELSE left(data, -1) || ',' || coalesce(
           (SELECT member FROM personal_data WHERE personal_data.position = event_log.position),
           CASE WHEN type = 'event-rejected' THEN '"original":null'
           ELSE '"customer":{"name":"(gelöscht)","street":"(gelöscht)",'
                '"postcode":"(gelöscht)","city":"(gelöscht)"}' END
       ) || '}' END AS data
FROM event_log;

-- The outbox is the log's own events after this position.
CREATE TABLE outbox (
    only_row     boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    sent_through bigint NOT NULL
);
INSERT INTO outbox (sent_through) VALUES (0);

-- Contracts with events that billing has not looked at yet, the first of them at `since`.
CREATE TABLE work (
    contract_id text COLLATE "C" PRIMARY KEY,
    since       bigint NOT NULL
);
CREATE INDEX work_oldest_first ON work (since, contract_id);
