# What the scripts beside this one share. Each sources it from the top of the checkout.

export RT_DDM_TEST_DATA="${RT_DDM_TEST_DATA:-$(realpath ../shared/data)}"

skip() {
    echo "Skipping $(basename "$0"): $1."
    exit 0
}

# Takes words such as wine:wine,wine64, and installs those Debian packages where the program is missing.
have_programs() {
    local word packages missing=()
    for word in "$@"; do
        IFS=, read -ra packages <<<"${word#*:}"
        command -v "${word%%:*}" >/dev/null || missing+=("${packages[@]}")
    done
    [ ${#missing[@]} -eq 0 ] && return
    apt-get update -qq &&
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Sets $folder to the one given, or to a new one that goes when the script ends.
use_folder() {
    if [ -n "$1" ]; then
        mkdir -p "$1"
        folder="$(realpath "$1")"
    else
        folder="$(mktemp -d)"
        trap 'rm -rf "$folder"' EXIT
    fi
}

# uv resolves for other systems, and to the lowest versions, which pip cannot.
uv_tool() {
    if [ ! -x "$folder/uv/bin/uv" ]; then
        "${PYTHON:-python3}" -m venv "$folder/uv"
        "$folder/uv/bin/python" -m pip install -q uv
    fi
    "$folder/uv/bin/uv" "$@"
}
