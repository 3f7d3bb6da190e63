#!/bin/sh
# Writes or renews the certificates of the service, Prometheus and a planner. The authorities are kept.
# Give the names by which clients reach the service.
#   deploy/make-certificates.sh deploy/secrets scheduler.example.com
set -eu
folder=${1:?usage: make-certificates.sh FOLDER [HOST...]}
shift
sign=$(dirname "$0")/sign-certificate.sh

mkdir -p "$folder"
chmod 700 "$folder"

# Prometheus expects the name millwise, at whatever address it scrapes.
"$sign" "$folder/ca" "$folder/service" millwise localhost 127.0.0.1 "$@"
"$sign" "$folder/ca" "$folder/prometheus"
"$sign" "$folder/ca" "$folder/planner"

# Ray's nodes have an authority of their own, so that no client's certificate opens the cluster.
"$sign" "$folder/ray-ca"

# The folder keeps other users out. These files are readable, because each container runs as another user.
chmod 644 "$folder"/*.crt "$folder/service.key" "$folder/prometheus.key"
