/* kosumi.exe runs Kosumi on the Python in the folder beside it.
 *
 * Python runs inside this process, so a client's pipes, Ctrl-C and a kill all reach the engine. */
#include <Python.h>
#include <conio.h>
#include <windows.h>

enum { LONGEST_PATH = 32768 };

static HMODULE python;
static HANDLE job;
static BOOL is_from_explorer;

/* Python's DLL is not beside this program, so Windows cannot link the two at start. */
#define API(name) ((__typeof__(&name))(void *)GetProcAddress(python, #name))

/* Explorer gives a program a console of its own, and a client gives it pipes. */
static BOOL has_own_console(void) {
    DWORD process, mode;
    return GetConsoleProcessList(&process, 1) == 1 &&
           GetConsoleMode(GetStdHandle(STD_INPUT_HANDLE), &mode) &&
           GetConsoleMode(GetStdHandle(STD_OUTPUT_HANDLE), &mode);
}

/* A console of its own closes with the program, before anyone could read an error. */
static int finish(int status) {
    if (status == 1 && is_from_explorer) {
        fputs("Press any key to close this window.\n", stderr);
        _getch();
    }
    return status;
}

static void limit_job(DWORD flags) {
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | flags;
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
}

/* A browser that Kosumi opens holds the user's other pages too, so it must outlive the job. */
static int watch_new_processes(const char *event, PyObject *arguments, void *unused) {
    if (!strcmp(event, "os.startfile")) limit_job(JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK);
    if (!strcmp(event, "_winapi.CreateProcess")) limit_job(0);
    return 0;
}

/* This process holds the job's only handle, so however it ends, Windows ends what it started. */
static void end_children_with_this_process(void) {
    job = CreateJobObjectW(NULL, NULL);
    limit_job(0);
    AssignProcessToJobObject(job, GetCurrentProcess());
    API(PySys_AddAuditHook)(watch_new_processes, NULL);
}

/* The result lasts until the next call. */
static const wchar_t *in_python_folder(const wchar_t *name) {
    static wchar_t path[LONGEST_PATH + MAX_PATH];
    GetModuleFileNameW(NULL, path, LONGEST_PATH);
    wcscpy(wcsrchr(path, L'\\'), L"\\python\\");
    return wcscat(path, name);
}

static BOOL load_python(void) {
    /* The folder's Visual C++ runtime must come before the system's, which may be too old. */
    AddDllDirectory(in_python_folder(L""));
    python = LoadLibraryExW(in_python_folder(PYTHON_DLL), NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
    return python != NULL;
}

static void check(PyStatus status) {
    if (API(PyStatus_Exception)(status)) API(Py_ExitStatusException)(status);
}

static int run_kosumi(int count, wchar_t **words) {
    PyConfig config;
    API(PyConfig_InitPythonConfig)(&config);
    config.isolated = 1; /* The user's PYTHON variables are meant for another Python. */
    config.parse_argv = config.write_bytecode = 0;
    check(API(PyConfig_SetArgv)(&config, count, words));
    check(API(PyConfig_SetString)(&config, &config.run_module, L"kosumi"));
    /* Kosumi starts its child processes with sys.executable. */
    check(API(PyConfig_SetString)(&config, &config.executable, in_python_folder(L"python.exe")));
    check(API(Py_InitializeFromConfig)(&config));
    return API(Py_RunMain)();
}

int wmain(int count, wchar_t **words) {
    is_from_explorer = has_own_console();
    if (!load_python()) {
        fprintf(stderr, "kosumi: error: cannot load Python (Windows error %lu). Extract the whole "
                "zip file, and keep kosumi.exe beside the folder named python.\n", GetLastError());
        return finish(1);
    }
    end_children_with_this_process();
    /* A double click, or a record dropped on the program, opens the board in the browser. */
    BOOL is_record = count == 2 && wcschr(words[1], L'\\');
    if (is_from_explorer && (count == 1 || is_record)) {
        return finish(run_kosumi(count + 1, (wchar_t *[]){words[0], L"study", words[1]}));
    }
    return finish(run_kosumi(count, words));
}
