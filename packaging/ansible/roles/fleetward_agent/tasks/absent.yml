- name: Remove the agent
  ansible.builtin.command:
    argv: [sh, "{{ fleetward_work.path }}/install.sh", --uninstall]
    removes: "{{ fleetward_config_file }}"
