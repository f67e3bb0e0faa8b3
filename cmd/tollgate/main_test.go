package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	kit "tollgate/internal/testkit"
)

// Under the name "tollgate" the test binary is the real command. That way the
// race detector watches the processes too.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "tollgate" {
		main()
		return
	}
	kit.Main(m)
}

// machine is where a test runs commands: a folder, settings and a user.
type machine struct {
	t        *testing.T
	dir      string
	binary   string
	settings kit.Settings
	user     *syscall.Credential
}

func newMachine(t *testing.T, settings kit.Settings) *machine {
	binary, err := os.Executable()
	require.NoError(t, err)
	return &machine{t: t, dir: kit.TempDir(t), binary: binary, settings: settings}
}

// newEmbeddedMachine has no DATABASE_URL and no provider key.
func newEmbeddedMachine(t *testing.T) *machine {
	m := newMachine(t, kit.NewProvider(t).Settings().With(kit.Settings{"OPENAI_API_KEY": "", "ANTHROPIC_API_KEY": ""}))
	m.settings["TOLLGATE_DATA_DIR"] = filepath.Join(m.dir, "it's data")
	return m
}

// dropRoot makes the commands run as a user with no rights, who has only a home.
func (m *machine) dropRoot() {
	const nobody = 65534
	if m.settings["TOLLGATE_DATA_DIR"] = ""; os.Geteuid() != 0 {
		return
	}
	content, err := os.ReadFile(m.binary)
	require.NoError(m.t, err)
	m.binary, m.user = filepath.Join(m.dir, "tollgate"), &syscall.Credential{Uid: nobody, Gid: nobody}
	// A process forked meanwhile would hold the copy open, and it could not be run.
	syscall.ForkLock.RLock()
	err = os.WriteFile(m.binary, content, 0o755)
	syscall.ForkLock.RUnlock()
	require.NoError(m.t, err)
	require.NoError(m.t, os.Chown(m.dir, nobody, nobody))
}

func (m *machine) command(output io.Writer, program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir, command.Stdout, command.Stderr = m.dir, output, output
	command.SysProcAttr = &syscall.SysProcAttr{Credential: m.user}
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + m.dir, "GORACE=" + os.Getenv("GORACE"), "TOLLGATE_PG_BIN=" + kit.PostgresBinDir(m.t)}
	for name, value := range m.settings {
		command.Env = append(command.Env, name+"="+value)
	}
	return command
}

func (m *machine) with(settings kit.Settings) *machine {
	changed := *m
	changed.settings = m.settings.With(settings)
	return &changed
}

// shell runs a line as pasted.
func (m *machine) shell(line string) string {
	var output kit.Output
	require.NoError(m.t, m.command(&output, "sh", "-c", line).Run(), output.String())
	return output.String()
}

// process is one run of tollgate.
type process struct {
	*kit.Node // once it serves
	command   *exec.Cmd
	output    *kit.Output
	exited    kit.Gate
	t         *testing.T
}

func (m *machine) start(args ...string) *process {
	p := &process{output: &kit.Output{}, exited: kit.NewGate(), t: m.t}
	p.command = m.command(p.output, m.binary, args...)
	p.command.Args[0] = "tollgate"
	require.NoError(m.t, p.command.Start())
	go func() {
		_ = p.command.Wait() // wait gives the status
		p.exited.Open()
	}()
	m.t.Cleanup(func() {
		_ = p.command.Process.Signal(syscall.SIGCONT)
		p.signal(syscall.SIGTERM)
		require.NotContains(m.t, p.output.String(), "DATA RACE")
	})
	return p
}

func (p *process) wait() (status int) {
	kit.Await(p.t, "tollgate exits", p.exited.IsOpen)
	return p.command.ProcessState.ExitCode()
}

func (p *process) signal(signal syscall.Signal) (status int) {
	_ = p.command.Process.Signal(signal) // it may have exited already
	return p.wait()
}

// run runs a command that must end with this status, and gives its output.
func (m *machine) run(status int, args ...string) string {
	m.t.Helper()
	p := m.start(args...)
	require.Equal(m.t, status, p.wait(), p.output.String())
	return p.output.String()
}

var serving = regexp.MustCompile(`Tollgate is serving on (\S+)\n`)

func (m *machine) serve(flags ...string) *process {
	return m.start(append([]string{"serve"}, flags...)...).awaitServing()
}

func (p *process) awaitServing() *process {
	kit.Await(p.t, "tollgate serves", func() bool { return p.exited.IsOpen() || serving.MatchString(p.output.String()) })
	require.False(p.t, p.exited.IsOpen(), p.output.String())
	p.Node = kit.Connect(p.t, serving.FindStringSubmatch(p.output.String())[1])
	return p
}

// curlLines are the commands that the start printed.
func (p *process) curlLines() (lines []string) {
	for line := range strings.Lines(p.output.String()) {
		if strings.HasPrefix(line, "  curl ") {
			lines = append(lines, line)
		}
	}
	return lines
}

func TestAWrongCommandFlagOrSettingIsNamed(t *testing.T) {
	t.Parallel()
	m := newEmbeddedMachine(t)
	require.Contains(t, m.run(2, "sevre"), `no command "sevre"`)
	require.Contains(t, m.run(2, "serve", "--roles", "gateway,cook"), `"cook"`)
	require.Contains(t, m.run(0, "--help"), "tollgate audit")
	require.Contains(t, m.with(kit.Settings{"TOLLGATE_HOLD_LEASE": "soon"}).run(1, "serve"), "TOLLGATE_HOLD_LEASE")

	external := m.with(kit.Settings{"DATABASE_URL": "postgres://me:hunter2@/db?host=" + m.dir})
	require.Contains(t, external.run(1, "serve"), "TOLLGATE_SECRET_KEY is required")
	unreachable := external.run(1, "migrate")
	require.Contains(t, unreachable, "DATABASE_URL cannot be reached")
	require.NotContains(t, unreachable, "hunter2")
	require.NoDirExists(t, m.settings["TOLLGATE_DATA_DIR"])
}
