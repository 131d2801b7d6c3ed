-- A memo store of format 1. Every later release must open it.
PRAGMA application_id = 1768846957;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE entry (
        arrival INTEGER PRIMARY KEY,
        key TEXT NOT NULL UNIQUE,
        status TEXT NOT NULL,
        origin TEXT NOT NULL,
        edges TEXT NOT NULL,
        budget REAL NOT NULL,
        checksum INTEGER NOT NULL
    );
INSERT INTO "entry" VALUES(1,'3 3 2 1 1||1','solved','z3','[[0,1],[0,2],[0,4],[1,0],[1,2],[1,3],[2,0],[2,1],[3,0],[4,1]]',0.0,3612473397);
INSERT INTO "entry" VALUES(2,'36 19 19||17/20','solved','cvc5','[[0,1],[0,2],[1,0],[2,0]]',0.0,2439800130);
INSERT INTO "entry" VALUES(3,'6 6 5 5||1','impossible','z3','[]',0.0,3264483058);
INSERT INTO "entry" VALUES(4,'3 3 1|2|1','unknown','z3','[]',1.0e-09,2450305135);
COMMIT;
