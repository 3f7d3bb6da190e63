#!/bin/sh
# Writes NAME.key, and NAME.crt for these host names and addresses. The authority is made if there is none.
#   deploy/sign-certificate.sh secrets/ca secrets/mes
#   deploy/sign-certificate.sh secrets/ray-ca node 10.0.0.7 127.0.0.1 localhost
set -eu
authority=${1:?usage: sign-certificate.sh AUTHORITY [NAME [HOST...]]} name=${2:-}
shift $(($# < 2 ? 1 : 2))

hosts=
for host in "$@"; do
  case $host in
    '' | *[!A-Za-z0-9.:*_-]*) echo "'$host' is no host name or address" >&2; exit 2 ;;
    *:*) kind=IP ;;
    *[!0-9.]*) kind=DNS ;;
    *) kind=IP ;;
  esac
  hosts="${hosts:+$hosts,}$kind:$host"
done

issue() {
  file=$1
  shift
  said=$(openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc \
    -keyout "$file.key.new" -out "$file.crt.new" -subj "/CN=$(basename "$file")" \
    -addext subjectKeyIdentifier=hash "$@" 2>&1) || { rm -f "$file.key.new"; echo "$said" >&2; exit 1; }
  mv "$file.key.new" "$file.key"
  mv "$file.crt.new" "$file.crt"
}

[ -s "$authority.crt" ] || issue "$authority" -days 3650 \
  -addext basicConstraints=critical,CA:true -addext keyUsage=critical,keyCertSign
[ -n "$name" ] || exit 0

# 825 days are the most that Apple's systems accept.
issue "$name" -days 825 -CA "$authority.crt" -CAkey "$authority.key" \
  -addext basicConstraints=critical,CA:false -addext authorityKeyIdentifier=keyid \
  -addext "extendedKeyUsage=clientAuth${hosts:+,serverAuth}" ${hosts:+-addext "subjectAltName=$hosts"}
