#!/bin/sh
# Write the passwords that compose.yaml needs to .env beside it. An existing file is kept.
set -eu
cd "$(dirname "$0")"
if [ -e .env ]; then
    echo "$PWD/.env is there already, and the database knows its password: it is kept." >&2
    exit 1
fi
umask 077
for name in POSTGRES_PASSWORD PREFECT_PASSWORD S3_ACCESS_KEY S3_SECRET_KEY; do
    echo "$name=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
done >.env
echo "Wrote $PWD/.env. The UI's password is admin: followed by PREFECT_PASSWORD."
