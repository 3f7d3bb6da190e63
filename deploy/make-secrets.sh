#!/bin/sh
# Writes random secrets into a folder, one a file. Those that are there already are kept.
#   deploy/make-secrets.sh deploy/secrets
set -eu
folder=${1:?usage: make-secrets.sh FOLDER}

# The folder keeps other users out. The files are readable, because each container runs as another user.
mkdir -p "$folder"
chmod 700 "$folder"
cd "$folder"
umask 022

keep() { [ -s "$1" ] || printf '%s' "$2" >"$1"; }

for name in database-password grafana-password operator-token planner-token prometheus-token ray-token; do
  random=$(od -An -N24 -tx1 /dev/urandom)
  keep "$name" "$(printf '%s' "$random" | tr -d ' \n')"
done
keep database-url "postgresql://millwise:$(cat database-password)@postgres/millwise"
keep tokens "prometheus viewer $(cat prometheus-token)
operator operator $(cat operator-token)
planner planner $(cat planner-token)
"
