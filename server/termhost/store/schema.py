"""The tables, as a list of migrations in the SQL that SQLite and PostgreSQL share.

The schema's version is the number of migrations applied. Add to the list; never edit an item.
"""

MIGRATIONS: list[list[str]] = [
    [
        """CREATE TABLE accounts (
            name TEXT PRIMARY KEY,
            password_hash TEXT,
            created DOUBLE PRECISION NOT NULL)""",
        """CREATE TABLE account_keys (
            account TEXT NOT NULL REFERENCES accounts (name) ON DELETE CASCADE,
            public_key TEXT NOT NULL,
            PRIMARY KEY (account, public_key))""",
        """CREATE TABLE resume_codes (
            guest TEXT PRIMARY KEY,
            code_hash TEXT NOT NULL UNIQUE,
            used DOUBLE PRECISION NOT NULL)""",
        """CREATE TABLE sessions (
            id TEXT PRIMARY KEY,
            owner TEXT NOT NULL,
            app TEXT NOT NULL,
            node TEXT NOT NULL,
            started DOUBLE PRECISION NOT NULL,
            since DOUBLE PRECISION NOT NULL,
            attached BOOLEAN NOT NULL,
            term TEXT,
            pid BIGINT,
            token TEXT NOT NULL,
            UNIQUE (owner, app))""",
        "CREATE INDEX sessions_by_node ON sessions (node)",
        """CREATE TABLE screens (
            session TEXT PRIMARY KEY REFERENCES sessions (id) ON DELETE CASCADE,
            dump BYTEA NOT NULL)""",
        """CREATE TABLE nodes (
            id TEXT PRIMARY KEY,
            host TEXT NOT NULL,
            port INTEGER NOT NULL,
            draining BOOLEAN NOT NULL,
            expires DOUBLE PRECISION NOT NULL)""",
        """CREATE TABLE host_keys (
            kind TEXT PRIMARY KEY,
            sealed BYTEA NOT NULL)""",
    ],
    [
        "ALTER TABLE nodes ADD COLUMN takes_relays BOOLEAN NOT NULL DEFAULT TRUE",
        """CREATE TABLE given_up (
            session TEXT PRIMARY KEY,
            node TEXT NOT NULL)""",
    ],
    [
        """CREATE TABLE removals (
            name TEXT PRIMARY KEY,
            times INTEGER NOT NULL)""",
        """CREATE TABLE locks (
            account TEXT PRIMARY KEY REFERENCES accounts (name) ON DELETE CASCADE)""",
        "CREATE TABLE access_revision (revision BIGINT NOT NULL)",
        "INSERT INTO access_revision VALUES (0)",
    ],
    [
        """CREATE TABLE node_numbers (
            session TEXT PRIMARY KEY REFERENCES sessions (id) ON DELETE CASCADE,
            app TEXT NOT NULL,
            number INTEGER NOT NULL,
            UNIQUE (app, number))""",
        """CREATE TABLE encodings (
            owner TEXT NOT NULL,
            app TEXT NOT NULL,
            encoding TEXT NOT NULL,
            PRIMARY KEY (owner, app))""",
        """CREATE TABLE profiles (
            account TEXT PRIMARY KEY REFERENCES accounts (name) ON DELETE CASCADE,
            spelling TEXT NOT NULL,
            email TEXT NOT NULL,
            fixed_password INTEGER NOT NULL)""",
    ],
    [
        """CREATE TABLE tokens (
            token_hash TEXT PRIMARY KEY,
            identity TEXT NOT NULL,
            method TEXT NOT NULL,
            credential_hash TEXT NOT NULL,
            created DOUBLE PRECISION NOT NULL)""",
        "CREATE INDEX tokens_by_identity ON tokens (identity)",
    ],
]
