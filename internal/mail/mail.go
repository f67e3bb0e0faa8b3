// Package mail sends plain-text mail over SMTP.
package mail

import (
	"context"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"strconv"
	"time"

	gomail "github.com/wneessen/go-mail"
)

// Settings are the operator's. With no URL there is no mail.
type Settings struct{ URL, From string }

// IsOn reports whether mail is set up.
func (s Settings) IsOn() bool { return s.URL != "" }

const timeout = 20 * time.Second

// CheckURL accepts the address of an SMTP server.
func CheckURL(text string) error {
	_, err := Settings{URL: text}.client()
	return err
}

// CheckFrom accepts a sender, with or without a name.
func CheckFrom(text string) error {
	if _, err := netmail.ParseAddress(text); err != nil {
		return errors.New("must be an address, such as billing@example.com or Example <billing@example.com>")
	}
	return nil
}

// errBadURL quotes nothing, since the URL holds a password.
var errBadURL = errors.New("must be smtp://USER:PASSWORD@HOST:PORT or the same with smtps://, with any of @ / ? # % in the password percent-encoded")

// client insists on TLS, unless the server is on this machine or the URL ends in ?tls=off.
func (s Settings) client() (*gomail.Client, error) {
	server, err := url.Parse(s.URL)
	if err != nil || server.Hostname() == "" || len(server.Path) > 1 || server.Fragment != "" || server.RawQuery != "" && server.RawQuery != "tls=off" {
		return nil, errBadURL
	}
	port := map[string]int{"smtp": 587, "smtps": 465}[server.Scheme]
	if port != 0 && server.Port() != "" {
		port, _ = strconv.Atoi(server.Port()) // the library refuses one that is out of range
	}
	options := []gomail.Option{gomail.WithPort(port), gomail.WithTimeout(timeout)}
	auth := gomail.SMTPAuthAutoDiscover
	if server.Scheme == "smtps" {
		options = append(options, gomail.WithSSL())
	} else if server.RawQuery != "" || server.Hostname() == "localhost" || net.ParseIP(server.Hostname()).IsLoopback() {
		options, auth = append(options, gomail.WithTLSPolicy(gomail.NoTLS)), gomail.SMTPAuthPlainNoEnc
	}
	if server.User != nil {
		password, _ := server.User.Password()
		options = append(options, gomail.WithSMTPAuth(auth), gomail.WithUsername(server.User.Username()), gomail.WithPassword(password))
	}
	client, err := gomail.NewClient(server.Hostname(), options...)
	if err != nil {
		return nil, errBadURL
	}
	return client, nil
}

// Check connects and signs in, and sends nothing.
func (s Settings) Check(ctx context.Context) error {
	return s.connected(ctx, func(*gomail.Client) error { return nil })
}

// connected ignores how the connection ends, since by then the mail is accepted.
func (s Settings) connected(ctx context.Context, work func(*gomail.Client) error) error {
	client, err := s.client()
	if err != nil {
		return err
	}
	if err := client.DialWithContext(ctx); err != nil {
		return fmt.Errorf("connect to the mail server: %w", err)
	}
	defer func() { _ = client.Close() }()
	return work(client)
}

// Message is one mail.
type Message struct{ To, Subject, Text string }

// ErrRefused marks a mail that would be refused again.
var ErrRefused = errors.New("the recipient was refused")

// Send returns once the server has accepted the mail.
func (s Settings) Send(ctx context.Context, message Message) error {
	m := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	if err := errors.Join(m.From(s.From), m.To(message.To)); err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	m.Subject(message.Subject)
	m.SetGenHeader("Auto-Submitted", "auto-generated")
	m.SetBodyString(gomail.TypeTextPlain, message.Text)
	err := s.connected(ctx, func(client *gomail.Client) error { return client.Send(m) })
	if failure, ok := errors.AsType[*gomail.SendError](err); ok && failure.Reason == gomail.ErrSMTPRcptTo && !failure.IsTemp() {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}
