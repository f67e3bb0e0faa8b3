// Package rig runs the built binary from outside, as an operator would. The demo
// and the benchmark stand on it.
package rig

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"syscall"
)

// Process is a server that this program started.
type Process struct {
	URL     string
	Command *exec.Cmd
}

// Command gives a command that sees only these settings. Its folder must have no .env.
func Command(dir string, settings map[string]string, program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir, command.Stderr = dir, os.Stderr
	for _, name := range []string{"PATH", "HOME", "GORACE", "TOLLGATE_PG_BIN"} {
		command.Env = append(command.Env, name+"="+os.Getenv(name))
	}
	for name, value := range settings {
		command.Env = append(command.Env, name+"="+value)
	}
	return command
}

var servingLine = regexp.MustCompile(`serving on (\S+)`)

// Start returns once the command has printed where it serves.
func Start(command *exec.Cmd) (*Process, error) {
	_, inErr := command.StdinPipe() // a server may end when this closes
	output, outErr := command.StdoutPipe()
	if err := errors.Join(inErr, outErr, command.Start()); err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := servingLine.FindStringSubmatch(lines.Text()); match != nil {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return &Process{URL: match[1], Command: command}, nil
		}
	}
	return nil, fmt.Errorf("%s did not start: %w", command.Path, command.Wait())
}

// Stop asks the process to end, and waits for it.
func (p *Process) Stop() {
	_ = p.Command.Process.Signal(syscall.SIGTERM) // it may have exited already
	_ = p.Command.Wait()                          // the signal is its cause
}
