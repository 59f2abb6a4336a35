#!/usr/bin/env bash
# Installs the last commit as a user would, from a wheel and from a git URL, with the core dependencies alone.
# Then runs the demo's mixed runs, every bundled replay and the review app, outside the checkout.
# It takes minutes, and needs a package index.
#
#     tests/installed.sh [PYTHON]
set -euo pipefail
python=${1:-python3}
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'kill "${server:-}" 2>/dev/null || true; rm -rf "$scratch"' EXIT
unset PYTHONPATH
git clone -q "$checkout" "$scratch/source"

for way in wheel git; do
    mkdir "$scratch/$way"
    cd "$scratch/$way"
    "$python" -m venv venv
    if [[ $way == wheel ]]; then
        venv/bin/pip wheel -q --no-deps "$scratch/source"
        venv/bin/pip install -q -c "$checkout/constraints.txt" hybrid-*.whl
    else
        venv/bin/pip install -q "git+file://$scratch/source"
    fi

    began=$SECONDS
    venv/bin/hybrid demo >demo.txt
    echo "$(venv/bin/python --version), $way: the first demo took $((SECONDS - began)) s"
    venv/bin/hybrid replay runs/demo/sps --out runs/mixed --strict >replay.txt
    for name in showcase smollm2 sps; do
        venv/bin/hybrid replay replays/$name.jsonl.gz --out runs/$name --strict >replay.txt
    done

    exec {said}< <(exec venv/bin/hybrid review runs/sps --port 0)
    server=$!
    read -r line <&"$said"
    venv/bin/python - "${line##* }" <<'PYTHON'
import sys
from urllib.request import ProxyHandler, build_opener

for page, words in {"": "model-written", "search?q=a": "<mark>", "static/app.js": "keydown"}.items():
    assert words in build_opener(ProxyHandler({})).open(sys.argv[1] + page).read().decode().lower(), page
PYTHON
    kill "$server"
    echo "$(venv/bin/python --version), $way: the replays and the review app work"
done
