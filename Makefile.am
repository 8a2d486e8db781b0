include sources.am

AM_CPPFLAGS = -I$(srcdir)/src -I$(srcdir)/tests/unit -D_GNU_SOURCE -DOPENSSL_API_COMPAT=30000 \
	-DOPENSSL_NO_DEPRECATED -DSYSCONFDIR='"$(sysconfdir)"' \
	$(CORE_CFLAGS) $(CA_CFLAGS) $(FCGI_CFLAGS) $(TOKEN_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(CHECK_CFLAGS) $(GUARD_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed -Wl,-z,relro,-z,now
ARFLAGS = cr

# libcore is all that the signer shares with the other programs: it has no SQL and no HTTP.
noinst_LIBRARIES = libcore.a libca.a
libcore_a_SOURCES = $(base_files) $(resource_files) $(object_files) $(protocol_files) \
	$(signer_client_files)
nodist_libcore_a_SOURCES = embedded_files.c
libca_a_SOURCES = $(input_files) $(inspect_files) $(store_files) $(ca_files) $(admin_files)

embedded_files.c: $(embedded_files) build-aux/embed Makefile
	$(AM_V_GEN)$(srcdir)/build-aux/embed $(srcdir) $(embedded_files) >$@.new && mv $@.new $@

LDADD = libunit.a libca.a libcore.a $(CORE_LIBS) $(CA_LIBS) $(CMOCKA_LIBS)
bin_PROGRAMS = hawser hawser-worker hawser-signer
hawser_SOURCES = $(cli_files)
hawser_LDADD = libca.a libcore.a $(CORE_LIBS) $(CA_LIBS)
hawser_worker_SOURCES = $(worker_files)
hawser_worker_LDADD = $(hawser_LDADD) $(FCGI_LIBS)
hawser_signer_SOURCES = $(signer_daemon_files)
hawser_signer_LDADD = libcore.a $(CORE_LIBS) $(TOKEN_LIBS)

dist_man_MANS = $(manual_pages)
man1_MANS = hawser.1
hawser.1: hawser$(EXEEXT)
	$(AM_V_GEN)./hawser --manual >$@.new && mv $@.new $@
dist_doc_DATA = README $(manual_files)
howtodir = $(docdir)/how-to
dist_howto_DATA = $(manual_how_to_files)
conceptsdir = $(docdir)/concepts
dist_concepts_DATA = $(manual_concepts_files)
referencedir = $(docdir)/reference
dist_reference_DATA = $(manual_reference_files)

bin_SCRIPTS =
check_PROGRAMS = $(unit_tests)
check_LIBRARIES = libunit.a
libunit_a_SOURCES = $(unit_support_files)
EXTRA_PROGRAMS =
CLEANFILES = embedded_files.c hawser.1
EXTRA_DIST = build-aux/check-layers build-aux/embed build-aux/list-sources \
	.clang-format .clang-tidy .flake8 src/layers \
	$(setting_files) $(embedded_files) $(other_files)
AM_DISTCHECK_CONFIGURE_FLAGS = --disable-system-tests

include contrib/local.am
include src/console/local.am
include tests/local.am
include tests/store/local.am
include tests/operations/local.am
include tests/upgrade/local.am
include tests/interop/local.am
include tests/bench/local.am
include tests/slow/local.am
include tests/faults/local.am
include tests/fuzz/local.am
include contrib/debian.am
