# What the scripts in this folder share. They source it from the project's root.

scratch=$(mktemp -d) # deleted on exit
trap 'rm -rf "$scratch"' EXIT

# install_missing COMMAND:PACKAGE... installs the Debian package of each command that is missing.
install_missing() {
    local pair packages=() as_root=()
    for pair in "$@"; do
        command -v "${pair%%:*}" >/dev/null || packages+=("${pair#*:}")
    done
    [ ${#packages[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update --quiet=2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install --quiet=2 --no-install-recommends "${packages[@]}" >/dev/null
}

# copy_project FOLDER copies what git doesn't ignore, so that the README's commands leave nothing
# in the clone. The copy has the same benchmark files beside it.
copy_project() {
    mkdir -p "$1"
    git ls-files -z --cached --others --exclude-standard |
        tar --create --null --files-from=- --ignore-failed-read | tar --extract --directory="$1"
    [ ! -d ../shared ] || ln -sfn "$(cd .. && pwd)/shared" "$1/../shared"
}
