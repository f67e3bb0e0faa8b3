package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "tollgate/internal/testkit"
)

func TestVersionAndCompletionNeedNoSettings(t *testing.T) {
	t.Parallel()
	m := newEmbeddedMachine(t).with(kit.Settings{"TOLLGATE_HOLD_LEASE": "soon"})
	require.Regexp(t, `^tollgate \S+ \(schema [1-9]\d*, go`, m.run(0, "--version"))
	require.Contains(t, m.run(2, "completion", "csh"), "bash, zsh or fish")

	m.write("completion", m.run(0, "completion", "bash"))
	for typed, offered := range map[string]string{"re": "rekey restore", "import ''": "keys prices", "import keys a.csv --dr": "--dry-run", "restore ''": ""} {
		m.write("try", ". ./completion; COMP_WORDS=(tollgate "+typed+"); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _tollgate; echo ${COMPREPLY[@]}")
		require.Equal(t, offered, strings.TrimSpace(m.shell("bash try")), typed)
	}
}

func TestLongWorkShowsHowFarItIs(t *testing.T) {
	t.Parallel()
	var output kit.Output
	working := showProgress(&output, "Importing", time.Millisecond, false)
	defer working.stop()
	working.set(1, 4)
	kit.Await(t, "it is shown", func() bool { return strings.Contains(output.String(), "Importing: 25%, ") })
}
