- name: Check the variables
  ansible.builtin.assert:
    that:
      - fleetward_hub_url is match('https?://')
      - fleetward_watch is subset(fleetward_readings)
      - fleetward_state in ['present', 'absent']
    quiet: true

- name: Look for curl
  ansible.builtin.shell: command -v curl
  register: fleetward_curl
  check_mode: false
  changed_when: false
  failed_when: false

- name: Install curl, which can pin the hub's key
  ansible.builtin.package:
    name: curl
  when: fleetward_curl.rc != 0

# Only the installer knows whether the hub has a newer build, so check mode cannot tell.
- name: Run the hub's installer
  when: not ansible_check_mode
  block:
    - name: Make a private folder
      ansible.builtin.tempfile:
        state: directory
      register: fleetward_work
      changed_when: false

    - name: Download the installer
      ansible.builtin.command:
        argv: >-
          {{ ['curl', '-fsS', '-o', fleetward_work.path ~ '/install.sh', fleetward_hub_url.rstrip('/') ~ '/install.sh']
          + (['--insecure', '--pinnedpubkey', fleetward_hub_pin] if fleetward_hub_pin else []) }}
      changed_when: false

    - name: Install or remove the agent
      ansible.builtin.include_tasks: "{{ fleetward_state }}.yml"
  always:
    - name: Delete the folder
      ansible.builtin.file:
        path: "{{ fleetward_work.path }}"
        state: absent
      when: fleetward_work.path is defined
      changed_when: false
