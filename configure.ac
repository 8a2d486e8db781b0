AC_PREREQ([2.69])
AC_INIT([Hawser], [0.1.0], [], [hawser])
AC_CONFIG_SRCDIR([src/base/error.h])
AC_CONFIG_AUX_DIR([build-aux])
dnl Writes sources.am. Run "autoreconf -fi" after adding or removing a file.
m4_syscmd([build-aux/list-sources])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_RANLIB
AM_PROG_AR
AC_PROG_SED
AC_CHECK_TYPE([unsigned __int128], [], [AC_MSG_ERROR([Hawser needs a 64-bit target])])

PKG_CHECK_MODULES([CORE], [libcrypto >= 3.0 libxml-2.0 inih jansson hogweed nettle gmp libsystemd])
PKG_CHECK_MODULES([CA], [libpq >= 14 libcurl libisal zlib])
PKG_CHECK_MODULES([FCGI], [fcgi])
PKG_CHECK_MODULES([TOKEN], [libp11 p11-kit-1])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])
PKG_CHECK_MODULES([TLS], [libssl])
AC_CHECK_DECLS([ini_max_line], [], [], [[#include <ini.h>]])
AC_CHECK_LIB([csv], [csv_init], [CA_LIBS="$CA_LIBS -lcsv"], [AC_MSG_ERROR([libcsv is missing])])

AC_ARG_VAR([PYTHON], [Python 3 for hawser-sandbox and the tests; Debian's by default])
AC_PATH_PROG([PYTHON], [python3], [/usr/bin/python3], [/usr/bin$PATH_SEPARATOR$PATH])

CHECK_CFLAGS="-Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wmissing-prototypes -Wvla"
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "x$enable_werror" = xyes], [CHECK_CFLAGS="$CHECK_CFLAGS -Werror"])
AC_SUBST([CHECK_CFLAGS])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "x$enable_sanitizers" = xyes],
      [GUARD_CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"],
      [GUARD_CFLAGS="-fstack-protector-strong -fstack-clash-protection"])
AC_SUBST([GUARD_CFLAGS])

AC_ARG_ENABLE([system-tests],
              [AS_HELP_STRING([--disable-system-tests], [make check runs the unit tests alone])])
AM_CONDITIONAL([SYSTEM_TESTS], [test "x$enable_system_tests" != xno])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
