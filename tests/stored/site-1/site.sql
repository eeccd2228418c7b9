PRAGMA application_id = 1398229076;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE dropped (
    key INTEGER PRIMARY KEY,
    at_us INTEGER NOT NULL, topic TEXT NOT NULL, reason TEXT NOT NULL, bytes INTEGER NOT NULL,
    excerpt TEXT NOT NULL
);
INSERT INTO "dropped" VALUES(1,1767235600000000,'schurwatch/pump/events','it is not JSON',1,'?');
CREATE TABLE events (
    key INTEGER PRIMARY KEY,
    node INTEGER NOT NULL,
    id TEXT NOT NULL,
    series INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    channel INTEGER,
    kind TEXT NOT NULL,
    at_us INTEGER NOT NULL,  -- its `time`, or its arrival if that is null or impossible
    received_us INTEGER NOT NULL,
    window TEXT NOT NULL,  -- none, awaited, lost, stored or expired
    tries INTEGER NOT NULL DEFAULT 0,  -- to have its window sent again
    payload TEXT NOT NULL,
    UNIQUE (node, id)
);
INSERT INTO "events" VALUES(1,1,'5be1-1',1,1,0,'transient',1767225601000000,1767235600000000,'stored',0,'{"v": 1, "id": "5be1-1", "node": "pump", "seq": 1, "series": "aaaaaaaa", "channel": 0, "kind": "transient", "start_sample": 1000, "start_s": 1, "end_s": 1.03, "decided_s": 1.1, "time": "2026-01-01T00:00:01.000000Z", "score": 20.0}');
INSERT INTO "events" VALUES(2,1,'5be1-2',1,2,0,'change',1767225602000000,1767235600000000,'stored',0,'{"v": 1, "id": "5be1-2", "node": "pump", "seq": 2, "series": "aaaaaaaa", "channel": 0, "kind": "change", "start_sample": 2000, "start_s": 2, "end_s": 2.03, "decided_s": 2.1, "time": "2026-01-01T00:00:02.000000Z", "score": 20.0, "state": 2, "previous_state": 1, "state_summary": {"name": null, "level_db": 30.0, "frequencies_hz": [50.0], "seconds": 1}}');
INSERT INTO "events" VALUES(3,1,'5be1-4',1,4,NULL,'gap',1767225604000000,1767235600000000,'none',0,'{"v": 1, "id": "5be1-4", "node": "pump", "seq": 4, "series": "aaaaaaaa", "channel": null, "kind": "gap", "start_sample": 4000, "start_s": 4, "end_s": 4.03, "decided_s": 4.1, "time": "2026-01-01T00:00:04.000000Z", "score": 20.0}');
CREATE TABLE holes (
    series INTEGER, first INTEGER, last INTEGER NOT NULL,
    moved_us INTEGER NOT NULL,  -- when it opened or last shrank
    tries INTEGER NOT NULL DEFAULT 0,
    lost INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (series, first)
) WITHOUT ROWID;
INSERT INTO "holes" VALUES(1,3,3,1767235600000000,0,0);
CREATE TABLE levels (
    node INTEGER, channel INTEGER, minute INTEGER, level_db REAL NOT NULL,
    PRIMARY KEY (node, channel, minute)
) WITHOUT ROWID;
INSERT INTO "levels" VALUES(1,0,29453926,40.0);
CREATE TABLE nodes (
    key INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    status TEXT,
    seen_us INTEGER NOT NULL,
    channels INTEGER NOT NULL DEFAULT 0,
    series INTEGER,  -- the one in use
    health TEXT,
    health_us INTEGER,  -- when it arrived
    false_alarms REAL,
    edits INTEGER NOT NULL DEFAULT 0,  -- by users
    edits_taught INTEGER NOT NULL DEFAULT 0,  -- how many of them `config` holds
    config_version INTEGER NOT NULL DEFAULT 0,
    config TEXT
);
INSERT INTO "nodes" VALUES(1,'pump','online',1767235600000000,1,1,'{"v": 1, "node": "pump", "stream": "5be1", "series": "aaaaaaaa", "seq": 0, "time": null, "rate": 1000, "channels": [{"state": 1, "level_db": 40.0}], "backlog": {"events": 0, "windows": 0}, "warnings": {}}',1767235600000000,0.5,2,0,0,NULL);
CREATE TABLE series (
    key INTEGER PRIMARY KEY,
    node INTEGER NOT NULL,
    name TEXT,  -- null if the node does not say
    highest INTEGER NOT NULL DEFAULT 0,  -- every seq up to here has arrived, or lies in a hole
    highest_window INTEGER NOT NULL DEFAULT 0,
    UNIQUE (node, name)
);
INSERT INTO "series" VALUES(1,1,'aaaaaaaa',4,2);
CREATE TABLE site (
    id TEXT NOT NULL,  -- in the client id, so that the broker keeps a session for this folder
    revision INTEGER NOT NULL DEFAULT 0,
    dropped INTEGER NOT NULL DEFAULT 0,
    window_bytes INTEGER NOT NULL DEFAULT 0,
    workers INTEGER NOT NULL DEFAULT 0,
    trouble TEXT
);
INSERT INTO "site" VALUES('66abc8d7746a',4,1,2342,0,NULL);
CREATE TABLE states (
    series INTEGER, channel INTEGER, id INTEGER,
    name TEXT,
    is_named_here INTEGER NOT NULL DEFAULT 0,  -- if not, the name is the one that the node reports
    merged_into INTEGER,  -- by a user; never itself merged
    absorbed_by INTEGER,  -- by the node, which has forgotten this state
    summary TEXT,
    visits INTEGER NOT NULL DEFAULT 0,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    new_windows INTEGER NOT NULL DEFAULT 0,  -- since `model` was fitted
    model TEXT,
    PRIMARY KEY (series, channel, id)
) WITHOUT ROWID;
INSERT INTO "states" VALUES(1,0,1,NULL,0,NULL,NULL,NULL,1,1767225602000000,1767235600000000,2,NULL);
INSERT INTO "states" VALUES(1,0,2,'idle',1,NULL,NULL,'{"name": null, "level_db": 30.0, "frequencies_hz": [50.0], "seconds": 1}',1,1767225602000000,1767225602000000,1,NULL);
CREATE TABLE streams (
    node INTEGER, name TEXT, series INTEGER NOT NULL, PRIMARY KEY (node, name)
) WITHOUT ROWID;
CREATE TABLE tallies (
    node INTEGER, seconds INTEGER, slot INTEGER,
    events INTEGER, transients INTEGER, changes INTEGER, gaps INTEGER, faults INTEGER,
    PRIMARY KEY (node, seconds, slot)
) WITHOUT ROWID;
INSERT INTO "tallies" VALUES(1,10,176722560,3,1,1,1,0);
INSERT INTO "tallies" VALUES(1,60,29453760,3,1,1,1,0);
INSERT INTO "tallies" VALUES(1,900,1963584,3,1,1,1,0);
INSERT INTO "tallies" VALUES(1,14400,122724,3,1,1,1,0);
CREATE TABLE totals (
    node INTEGER, window TEXT, events INTEGER NOT NULL, PRIMARY KEY (node, window)
) WITHOUT ROWID;
INSERT INTO "totals" VALUES(1,'awaited',0);
INSERT INTO "totals" VALUES(1,'none',1);
INSERT INTO "totals" VALUES(1,'stored',2);
CREATE TABLE visits (
    node INTEGER, channel INTEGER, at_us INTEGER, series INTEGER, state INTEGER,
    PRIMARY KEY (node, channel, at_us)
) WITHOUT ROWID;
INSERT INTO "visits" VALUES(1,0,1767225602000000,1,2);
INSERT INTO "visits" VALUES(1,0,1767235600000000,1,1);
CREATE TABLE windows (
    event INTEGER PRIMARY KEY,
    path TEXT,  -- within the folder; null once it has expired
    bytes INTEGER NOT NULL,
    verdict TEXT NOT NULL DEFAULT 'waiting',
    unpublished INTEGER NOT NULL DEFAULT 0,
    refined TEXT
);
INSERT INTO "windows" VALUES(1,'windows/pump/000000000/5be1-1.wav',1610,'confirmed',0,'{"v":1,"node":"pump","event":"5be1-1","method":"auto","verdict":"confirmed","reason":"it stands out from the rest of its window","start_sample":1000,"start_s":1.0,"time":"2026-01-01T00:00:01.000000Z","interval":[999,1000],"interval_s":[0.999,1.0],"segments":[{"start":700,"end":1000,"mean":-10.263333,"rms":91.787475,"sigma":89.459181,"peak_hz":292.72461,"order":2,"ar":[0.17357709,0.19565252]},{"start":1000,"end":1030,"mean":-389.06667,"rms":1538.186,"sigma":1538.186,"peak_hz":null,"order":0,"ar":[]},{"start":1030,"end":1300,"mean":3.7666667,"rms":98.500015,"sigma":98.500015,"peak_hz":null,"order":0,"ar":[]}],"rate":1000.0,"first_sample":700,"level":{"measure":"rms_db","transitions":[{"shape":"abrupt","middle_s":0.2985151828696774,"duration_s":0.0,"before":38.367716008300576,"after":57.39101343446298},{"shape":"abrupt","middle_s":0.34349999999999997,"duration_s":0.0,"before":57.39101343446298,"after":39.01492860549993}],"converged":true},"noise":[{"segment":0,"impulsive":true,"degrees_of_freedom":9.831958497710618,"outliers":0,"drift":0.0,"converged":true},{"segment":2,"impulsive":false,"degrees_of_freedom":null,"outliers":0,"drift":0.0,"converged":true}],"notes":[]}');
INSERT INTO "windows" VALUES(2,'windows/pump/000000000/5be1-2.wav',732,'waiting',0,NULL);
CREATE INDEX events_by_time ON events (at_us);
CREATE INDEX events_by_node ON events (node, at_us);
CREATE INDEX rarer_events ON events (node, kind, at_us) WHERE kind != 'transient';
CREATE INDEX changes ON events (series, channel, seq) WHERE kind = 'change';
CREATE INDEX awaited ON events (series, tries, seq) WHERE window = 'awaited';
CREATE INDEX backlog ON windows (event) WHERE verdict = 'waiting';
CREATE INDEX unpublished ON windows (event) WHERE unpublished;
CREATE INDEX window_files ON windows (event) WHERE path IS NOT NULL;
CREATE INDEX unfitted ON states (series) WHERE new_windows;
CREATE TRIGGER event_added AFTER INSERT ON events BEGIN 
        INSERT INTO totals VALUES (new.node, new.window, +1)
        ON CONFLICT (node, window) DO UPDATE SET events = events + excluded.events; 
        INSERT INTO tallies VALUES (new.node, 10, new.at_us / 10000000, +1, +(new.kind = 'transient'), +(new.kind = 'change'), +(new.kind = 'gap'), +(new.kind = 'fault')), (new.node, 60, new.at_us / 60000000, +1, +(new.kind = 'transient'), +(new.kind = 'change'), +(new.kind = 'gap'), +(new.kind = 'fault')), (new.node, 900, new.at_us / 900000000, +1, +(new.kind = 'transient'), +(new.kind = 'change'), +(new.kind = 'gap'), +(new.kind = 'fault')), (new.node, 14400, new.at_us / 14400000000, +1, +(new.kind = 'transient'), +(new.kind = 'change'), +(new.kind = 'gap'), +(new.kind = 'fault')) ON CONFLICT (node, seconds, slot) DO UPDATE SET
            events = events + excluded.events, transients = transients + excluded.transients,
            changes = changes + excluded.changes, gaps = gaps + excluded.gaps,
            faults = faults + excluded.faults; END;
CREATE TRIGGER event_removed AFTER DELETE ON events BEGIN 
        INSERT INTO totals VALUES (old.node, old.window, -1)
        ON CONFLICT (node, window) DO UPDATE SET events = events + excluded.events; 
        INSERT INTO tallies VALUES (old.node, 10, old.at_us / 10000000, -1, -(old.kind = 'transient'), -(old.kind = 'change'), -(old.kind = 'gap'), -(old.kind = 'fault')), (old.node, 60, old.at_us / 60000000, -1, -(old.kind = 'transient'), -(old.kind = 'change'), -(old.kind = 'gap'), -(old.kind = 'fault')), (old.node, 900, old.at_us / 900000000, -1, -(old.kind = 'transient'), -(old.kind = 'change'), -(old.kind = 'gap'), -(old.kind = 'fault')), (old.node, 14400, old.at_us / 14400000000, -1, -(old.kind = 'transient'), -(old.kind = 'change'), -(old.kind = 'gap'), -(old.kind = 'fault')) ON CONFLICT (node, seconds, slot) DO UPDATE SET
            events = events + excluded.events, transients = transients + excluded.transients,
            changes = changes + excluded.changes, gaps = gaps + excluded.gaps,
            faults = faults + excluded.faults;
    
        DELETE FROM tallies WHERE node = old.node AND seconds = 10
            AND slot = old.at_us / 10000000 AND events = 0; 
        DELETE FROM tallies WHERE node = old.node AND seconds = 60
            AND slot = old.at_us / 60000000 AND events = 0; 
        DELETE FROM tallies WHERE node = old.node AND seconds = 900
            AND slot = old.at_us / 900000000 AND events = 0; 
        DELETE FROM tallies WHERE node = old.node AND seconds = 14400
            AND slot = old.at_us / 14400000000 AND events = 0;
    DELETE FROM windows WHERE event = old.key;
END;
CREATE TRIGGER window_moved AFTER UPDATE OF window ON events BEGIN
    
        INSERT INTO totals VALUES (old.node, old.window, -1)
        ON CONFLICT (node, window) DO UPDATE SET events = events + excluded.events; 
        INSERT INTO totals VALUES (new.node, new.window, +1)
        ON CONFLICT (node, window) DO UPDATE SET events = events + excluded.events;
END;
COMMIT;
